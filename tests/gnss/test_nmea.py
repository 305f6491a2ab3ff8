import calendar
import math
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.gnss.helpers import NOON, clock, cut_up, gga, gst, hdt, no_fix, read, rmc, sentence
from vitl.gnss.nmea import NmeaReader, read_fixes
from vitl.gnss.quality import meets, quality_name
from vitl.model.errors import BadInput
from vitl.model.limits import MAX_DEVICE_LINE

ORDERS = ["GH", "HG", "GHRS", "HGRS", "GRSH", "RHGS", "RGHS", "HRGS", "RGSH"]


def bursts(order, count=8):
    """Epoch i has heading 100 + i."""
    makers = {"G": gga, "R": rmc, "S": gst, "H": lambda t: hdt(100 + t - NOON)}
    return [b"".join(makers[kind](NOON + i) for kind in order) for i in range(count)]


def paired_rightly(fixes):
    return len(fixes) > 3 and all(fix.heading_deg == 100 + fix.time - NOON for fix in fixes)


def test_a_gga_gives_its_fields():
    [fix] = read(sentence("GPGGA,010203.40,3330.0000000,S,07015.0000000,W,5,09,0.9,510.5,M,30.25,M,2.5,0001"))
    assert fix[:7] == (3723.4, -33.5, -70.25, 540.75, 5, 9, 2.5)


def test_rmc_and_gst_add_date_and_sigma():
    [fix] = read(rmc(NOON), gga(NOON), gst(NOON, 0.03))
    assert fix.sigma == pytest.approx(0.03)
    assert fix.midnight + fix.time == calendar.timegm((2025, 12, 31, 12, 0, 0))


@pytest.mark.parametrize("talker", ["GP", "BD", "PU", "P,", " -"])
@pytest.mark.parametrize("rest", ["", ",", ",A", ",A,,,,,,,999999", ",,,,,nan,inf", ",,,,,1e99,x"])
def test_odd_talkers_and_fields_that_pynmea2_would_refuse_cost_no_fix(talker, rest):
    odd = [sentence(f"{talker}{kind},000001.00{rest}") for kind in ("RMC", "GST", "GGA")]
    fixes = [fix for fix in read(gga(0), *odd, gga(2)) if fix.measured]
    assert [(fix.time, fix.sigma, fix.midnight) for fix in fixes] == [(0, None, None), (2, None, None)]


def test_a_sigma_serves_until_it_is_old():
    fixes = read(gga(0), gst(0, 0.03), gga(1), gga(5))
    assert [fix.sigma for fix in fixes] == [pytest.approx(0.03), pytest.approx(0.03), None]


def test_bytes_from_a_wrong_baud_rate_are_counted_and_never_crash_the_reader():
    reader = NmeaReader()
    fixes = reader.feed(bytes(range(256)) * 4 + b"$GN\xff\xfeGGA*00" + gga(NOON)) + reader.flush()
    assert (len(fixes), reader.scanner.non_ascii) == (1, 4 * 128 + 2)


def test_a_partial_first_line_or_an_empty_optional_field_costs_no_later_fix():
    bare = sentence("GPGGA,000002.00,5006.0000000,N,01423.4000000,E,4,,,,,,,,")
    fixes = read(gga(1)[20:], bare, sentence("GPGST,000002.00,,,,,,,"), gga(3))
    assert [fix.time for fix in fixes] == [2, 3]
    assert math.isnan(fixes[0].height)
    assert (fixes[0].satellites, fixes[0].age, fixes[0].sigma) == (None, None, None)


def test_each_fix_carries_its_own_quality_and_float_is_worse_than_fixed():
    fixes = read(*(gga(i, quality=quality) for i, quality in enumerate([2, 5, 4, 6, 8])))
    assert [quality_name(fix.quality) for fix in fixes[:3]] == ["DGPS", "RTK float", "RTK fixed"]
    assert [meets(fix.quality, "fixed") for fix in fixes] == [False, False, True, False, False]
    assert [meets(fix.quality, "float") for fix in fixes] == [False, True, True, False, False]
    assert [meets(fix.quality, "any") for fix in fixes] == [True, True, True, False, False]


def test_an_empty_hdt_means_no_heading_never_north():
    fixes = read(gga(1), hdt(0), gga(2), sentence("GPHDT,,T"), gga(3))
    assert [fix.heading_deg for fix in fixes] == [0, None, None]


def test_a_fix_from_before_midnight_that_is_read_after_it_keeps_the_earlier_date():
    fixes = read(gga(86_398), rmc(86_398), gga(0), rmc(0, "010126"), gga(86_399), gga(1))
    new_year = calendar.timegm((2026, 1, 1, 0, 0, 0))
    assert [fix.midnight + fix.time - new_year for fix in fixes] == [-2, 0, -1, 1]


def test_a_lost_fix_is_an_epoch_without_a_position():
    zeros = sentence("GPGGA,000003.00,0000.0000000,N,00000.0000000,E,0,00,0.0,0.000,M,0.000,M,,0000")
    fixes = read(gga(1), no_fix(2), zeros, sentence("GPGGA,,,,,,0,,,,M,,M,,"))
    assert [fix.measured for fix in fixes] == [True, False, False, False]
    assert all(math.isnan(fix.lat) for fix in fixes[1:])


@pytest.mark.parametrize(
    "place",
    [
        ",N,,E",
        "5006.0000000,,01423.4000000,E",
        "5066.0000000,N,01423.4000000,E",
        "9106.0000000,N,01423.4000000,E",
        "0000.0000000,N,00000.0000000,E",
        "50x6.0000000,N,01423.4000000,E",
        "5006.12345,N,01423.4000000,E",
    ],
)
def test_a_malformed_position_with_a_right_checksum_is_no_fix(place):
    assert not any(
        fix.measured for fix in read(sentence(f"GPGGA,000001.00,{place},4,12,0.7,255,M,45,M,1,0001"))
    )


def test_a_receiver_that_always_writes_uneven_decimals_is_read():
    lines = [sentence(f"GPGGA,{clock(t)},5006.00001,N,01423.4000,E,1,12,0.7,255,M,45,M,,") for t in range(10)]
    assert len(read(*lines)) == 8


def test_a_sentence_without_a_right_checksum_is_skipped():
    fixes = read(gga(1), b"$GPHDT,27\r\n", gga(2).replace(b"5006", b"5106"))
    assert [(fix.time, fix.heading_deg) for fix in fixes] == [(1, None)]


@pytest.mark.parametrize(
    "between", [b"\n", b"\r", b"", b"\r\n1700000000.25 ", b"\r\n[12:00:01] ", b"\xb5b\x01$*\0"]
)
def test_line_ends_prefixes_and_binary_data_change_nothing(between):
    lines = b"".join(bursts("GHRS")).splitlines()
    assert read(between.join(lines)) == read(*bursts("GHRS"))


@pytest.mark.parametrize(
    ("body", "source", "degrees"),
    [
        ("HEHDT,271.5,T", "HDT", 271.5),
        ("GNTHS,271.5,A", "THS", 271.5),
        ("PASHR,120000.000,271.5,T,0.1,0.2,0.0,0.1,0.1,0.3,2,1", "PASHR", 271.5),
        ("PTNL,AVR,120000.00,-88.5,Yaw,0.1,Tilt,,,1.2,3,1.4,16", "PTNL,AVR", 271.5),
        ("GNHPR,120000.00,271.5,0.1,0.0,4,30,0.0,0999", "HPR", 271.5),
        *((f"GNTHS,271.5,{mode}", None, None) for mode in "VEMS"),
        ("PASHR,120000.000,271.5,T,0.1,0.2,0.0,0.1,0.1,0.3,0,1", None, None),
        ("PTNL,AVR,120000.00,271.5,Yaw,0.1,Tilt,,,1.2,0,1.4,16", None, None),
        ("GNHPR,120000.00,271.5,0.1,0.0,0,30,0.0,0999", None, None),
        ("GNHPR,115958.00,271.5,0.1,0.0,4,30,0.0,0999", None, None),
        ("GNHPR2,120000.00,271.5,0.1,0.0,4,30,0.0,0999", None, None),
        ("GNTHS2,271.5,A", None, None),
        ("PASHR,POS,0,03,120000.00,2037.7,N,08704.0,W,058.48,,359.4", None, None),
        ("GPHDT,nan,T", None, None),
        ("GPHDT,720,T", None, None),
        *((address, None, None) for address in ("PASHR", "PTNL", "PUBX", "GPGST,", "GPRMC,", "GPGGA,")),
    ],
)
def test_only_a_measured_fresh_heading_counts(body, source, degrees):
    fix = read(gga(NOON), sentence(body))[0]
    assert (fix.heading_source, fix.heading_deg) == (source, degrees)


def test_a_heading_from_a_float_baseline_is_marked_as_poor():
    [fix] = read(gga(NOON), sentence("GNHPR,120000.00,271.5,0.1,0.0,5,30,0.0,0999"))
    assert fix.heading_sigma_deg > 1


@pytest.mark.parametrize("flip", [1, -1])
def test_ths_overrules_the_hdt_beside_it(flip):
    assert read(gga(1), *[sentence("GNTHS,12.0,E"), hdt(12)][::flip])[0].heading_deg is None


def test_a_heading_with_its_own_time_is_interpolated_to_the_fix_across_north():
    before, after = (
        sentence(f"PASHR,{t},{h},T,0,0,0,0.1,0.1,0.3,2,1") for t, h in [("120000.08", 359), ("120000.12", 2)]
    )
    assert read(before, gga(NOON + 0.1), after)[0].heading_deg == pytest.approx(0.5)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("size", [1, 50, 10_000])
def test_a_heading_joins_its_own_fix_wherever_it_stands_in_the_burst(order, size):
    assert paired_rightly(read(*cut_up(b"".join(bursts(order)), [size])))


@pytest.mark.parametrize("order", ORDERS)
def test_a_log_that_begins_within_a_line_is_paired_rightly(order, tmp_path):
    log, path = b"".join(bursts(order)), tmp_path / "cut.nmea"
    for begin in range(1, len(bursts(order)[0]), 7):
        if log[begin:].lstrip()[:1] != b"$":
            path.write_bytes(log[begin:])
            assert paired_rightly(read_fixes(path)[1:]), begin


@pytest.mark.parametrize("order", ORDERS)
def test_pauses_show_the_order_of_a_receiver_that_is_joined_within_a_burst(order):
    for skipped in range(1, len(order)):
        first, *others = bursts(order)
        reader, fixes = NmeaReader(), []
        for burst in [b"".join(first.splitlines(True)[skipped:]), *others]:
            fixes += reader.feed(burst)
            reader.pause()
        assert paired_rightly(fixes[1:]), skipped


@pytest.mark.parametrize("order", ORDERS)
def test_a_whole_epoch_is_handed_out_without_waiting_for_the_next(order):
    reader = NmeaReader()
    newest = [reader.feed(burst)[-1:] for burst in bursts(order)]
    assert [fixes[0].time for fixes in newest[1:]] == [NOON + i for i in range(1, 8)]


def test_a_late_gst_and_a_repeated_gga_split_no_epoch():
    fixes = read(gga(1), hdt(10), gga(2), gst(1), gga(2), hdt(20))
    assert [(fix.time, fix.heading_deg) for fix in fixes] == [(1, 10), (2, 20)]


def test_the_simulated_receiver_is_known_by_its_notice():
    fixes = read(gga(1), gga(2), sentence("GPTXT,01,01,02,vitl simulated receiver"), gga(3))
    assert (fixes[0].simulated, fixes[-1].simulated) == (False, True)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_log_is_read_in_any_encoding_and_past_its_comments(encoding, tmp_path):
    (tmp_path / "log").write_bytes((b"# Example: " + gga(5) + gga(1) + gga(2)).decode().encode(encoding))
    assert [fix.time for fix in read_fixes(tmp_path / "log")] == [1, 2]


@pytest.mark.parametrize("name", ["missing.nmea", "."])
def test_what_is_no_log_is_bad_input(name, tmp_path):
    with pytest.raises(BadInput, match=tmp_path.name):
        read_fixes(tmp_path / name)


@pytest.mark.parametrize("size", [1000, 100_000])
@pytest.mark.parametrize("excess", [0, 1])
def test_a_line_is_read_up_to_the_limit_and_counted_past_it(excess, size):
    reader = NmeaReader()
    for piece in cut_up(sentence("P" * (MAX_DEVICE_LINE - 4 + excess)) + gga(1), [size]):
        reader.feed(piece)
    assert (reader.scanner.sentences, reader.scanner.overlong, len(reader.flush())) == (2 - excess, excess, 1)


@pytest.mark.parametrize(
    ("begin", "filler"),
    [
        (b"$", b"A"),
        (b"#", b"A"),
        (b"", b"$"),
        (b"", hdt(1)),
        (gga(0), sentence("GNHPR,000000,1,0,0,4,9,0,1")),
    ],
)
def test_an_endless_stream_takes_bounded_memory(begin, filler):
    reader, piece = NmeaReader(), filler * (2000 // len(filler))
    reader.feed(begin)
    tracemalloc.start()
    for _ in range(100):
        reader.feed(piece)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 50_000
    assert reader.feed(b"\n" + gga(1)) + reader.flush()


DAMAGE = st.tuples(st.integers(0, 3000), st.integers(0, 120), st.binary(max_size=30))


@given(st.lists(DAMAGE, max_size=12), st.lists(st.integers(1, 300), min_size=1, max_size=8))
def test_a_damaged_stream_in_random_pieces_invents_no_fix_and_loses_no_whole_one(damages, sizes):
    lines = [gga(NOON + i, 50.1 + i * 1.234567e-5, 14.39 - i * 7.654321e-5) for i in range(14)]
    truth = [fix[:3] for fix in read(*lines)]
    stream = b"".join(line + hdt(i) + rmc(NOON + i) + gst(NOON + i) for i, line in enumerate(lines))
    for at, lost, junk in damages:
        stream = stream[:at] + junk + stream[at + lost :]
    found = {fix[:3] for fix in read(*cut_up(stream, sizes)) if fix.quality}
    assert (
        {fix for fix, line in zip(truth, lines, strict=True) if line.strip() in stream} <= found <= set(truth)
    )


FIELD = st.sampled_from(
    ["", "0", "4", "A", "N", "E", "AVR", "-", ".", "1e999", "120000.0", "5006.1", "999999", "9" * 400]
)


@given(
    st.lists(
        st.tuples(
            st.sampled_from([gga(1), rmc(1), gst(1), hdt(1)]), st.integers(1, 14), FIELD, st.integers(1, 20)
        ),
        max_size=20,
    )
)
def test_nonsense_under_a_right_checksum_gives_no_crash_and_no_impossible_fix(changes):
    lines = []
    for line, at, field, length in changes:
        fields = line[1:-5].decode().split(",")
        fields[at : at + 1] = [field]
        lines.append(sentence(",".join(fields[:length])))
    for fix in read(*lines):
        assert not fix.quality or (abs(fix.lat) <= 90 and abs(fix.lon) <= 180)
