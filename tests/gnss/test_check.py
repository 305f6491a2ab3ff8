import io
import json

import pytest

from tests.gnss.devices import FRAMES, HOST, ICY, PtyReceiver, answering
from tests.gnss.helpers import NOON, gga, hdt, log_at, no_fix, sentence
from tests.support import shared
from vitl.cli.check_gnss import check_gnss, show_gnss
from vitl.cli.gnss_options import caster_from
from vitl.gnss.check import check
from vitl.model.errors import BadInput


def log(count=30, period=0.1, heading=True, **fields):
    return b"".join(gga(NOON + i * period, **fields) + hdt(30) * heading for i in range(count))


@pytest.fixture
def health_of(tmp_path):
    def judge(data):
        (tmp_path / "log").write_bytes(data)
        return check(str(tmp_path / "log")).receiver

    return judge


def test_every_shared_log_gives_its_expected_values():
    folder = shared("data/gnss")
    logs = {k: v for k, v in json.loads((folder / "expected.json").read_text()).items() if k.endswith(".log")}
    assert len(logs) == len(list(folder.glob("*.log")))
    for name, expected in logs.items():
        result = check(str(folder / name))
        found = json.loads(json.dumps(result.as_json(), allow_nan=False))["gnss"]
        for key in expected.keys() - {"check"}:
            assert found[key] == pytest.approx(expected[key], abs=1e-9), (name, key)
        assert result.ok == (expected["first_fix"] is not None)


def test_a_real_receiver_with_five_decimals_and_a_float_fix_is_warned_of():
    warnings = " ".join(check(str(shared("data/gnss/gpsd_ublox-zed-f9r.log"))).receiver.warnings)
    assert all(words in warnings for words in ("RTK float", "only 5 decimals", "1.9 cm", "no heading"))


def test_a_good_receiver_is_described_and_brings_no_warning(health_of):
    lines = log_at((0, 0), count=100, sigma=0.01, satellites=17, age=1.5).splitlines(keepends=True)
    found = health_of(b"".join(line + hdt(30) for line in lines)).as_json()
    keys = "quality", "satellites", "correction_age", "rate_hz", "heading_source", "warnings", "problem"
    assert [found[key] for key in keys] == ["RTK fixed", 17, 1.5, 10, "HDT", [], None]
    assert found["scatter"] == pytest.approx(0.01, rel=0.15)


def test_a_moving_antenna_has_no_scatter_at_rest(health_of):
    assert health_of(b"".join(gga(i / 10, 50.1 + i * 1e-6) for i in range(50))).scatter is None


SPOILERS = {
    "RTK float": log(quality=5),
    "standalone": log(quality=1),
    "only 5 decimals": log(decimals=5),
    "no heading": log(heading=False),
    "25 s old": log(age=25),
    "only 5 satellites": log(satellites=5),
    "a rate of 1 Hz": log(period=1),
    "the fix was lost": log() + no_fix(NOON + 3),
    "RTK fixed was lost": log() + gga(NOON + 3, quality=5) + gga(NOON + 3.1),
    "the heading was lost": log() + gga(NOON + 7),
    "heading is not fixed": log(heading=False) + sentence("GNHPR,120002.90,271.5,0.1,0.0,5,30,0.0,0999"),
    "scatters by": log_at((0, 0), sigma=0.03),
    "wrong checksum": log() + b"$GPGSV,1*00\r\n" * 3,
    "limit of 4096 bytes": log() + b"$" + b"A" * 5000,
    "simulated": sentence("GPTXT,01,01,02,vitl simulated receiver") + log(),
}


@pytest.mark.parametrize("warning", SPOILERS)
def test_what_would_spoil_a_centimetre_is_warned_of(warning, health_of):
    assert warning in " ".join(health_of(SPOILERS[warning]).warnings)


def test_a_line_past_the_limit_is_named_under_a_cap_on_memory_and_time(tmp_path):
    limits = pytest.importorskip("tests.model.test_limits")
    (tmp_path / "log").write_bytes(b"$" + b"A" * 20_000_000)
    result = limits.capped("check", "--gnss", "log", "--json", cwd=tmp_path)
    assert (result.returncode, json.loads(result.stdout)["gnss"]["overlong_lines"]) == (1, 1)
    assert "limit of 4096 bytes" in result.stderr


@pytest.mark.realtime
def test_a_live_receiver_and_its_caster_are_shown_without_the_password(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("VITL_NTRIP_PASSWORD", "hunter2")
    with answering(ICY + b"".join(FRAMES)) as caster, PtyReceiver(tmp_path / "port") as device:
        result = check_gnss(str(device.link), f"ntrip://me@{HOST}:{caster.port}/BASE", 1.0)
    show_gnss(result)
    shown = "".join(capsys.readouterr()) + json.dumps(result.as_json())
    assert result.ok
    assert "streaming: 20 frames" in shown
    assert "hunter2" not in shown
    assert "Basic bWU6aHVudGVyMg==" in caster.requests[0]


@pytest.mark.realtime
def test_a_caster_alone_lists_its_mount_points_as_plain_text(capsys):
    with answering(b"SOURCETABLE 200 OK\r\n\r\nSTR;[bold]A;Town\x07;RTCM 3\r\nENDSOURCETABLE\r\n") as caster:
        result = check_gnss(None, f"{HOST}:{caster.port}", 1.0)
    show_gnss(result)
    assert not result.ok
    assert "[bold]A      Town\\x07" in capsys.readouterr().out


def test_the_password_comes_from_the_url_else_the_environment_else_a_prompt(monkeypatch):
    monkeypatch.setenv("VITL_NTRIP_PASSWORD", "set")
    assert caster_from("me:typed@host/B", "COM3").password == "typed"
    assert caster_from("me@host/B", "COM3").password == "set"
    monkeypatch.delenv("VITL_NTRIP_PASSWORD")
    monkeypatch.setattr("sys.stdin", keyboard := io.StringIO())
    with pytest.raises(BadInput, match="VITL_NTRIP_PASSWORD"):
        caster_from("me@host/B", "COM3")
    keyboard.isatty = lambda: True
    monkeypatch.setattr("getpass.getpass", lambda *_: "asked")
    assert caster_from("me@host/B", "COM3").password == "asked"


def test_corrections_need_a_receiver():
    with pytest.raises(BadInput, match="--gnss"):
        caster_from("host/B", None)
