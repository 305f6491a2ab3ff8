import base64
import re
import shutil
import ssl
import subprocess
import time
from contextlib import contextmanager
from itertools import pairwise

import pytest
from pyproj import Geod

from tests.gnss.devices import (
    FRAMES,
    HOST,
    ICY,
    STATION_FRAMES,
    Server,
    answering,
    chunked,
    gnssserver,
)
from tests.gnss.helpers import NOON, gga, until
from vitl.gnss.caster import Caster, parse_caster
from vitl.gnss.ntrip import DEFAULT_PACE, NtripClient, Pace
from vitl.model.errors import BadInput

QUICK = Pace(stall=10, first_retry=0.1, last_retry=0.8, steady=60, gga=0.3, position_wait=0)
BODY = b"".join(FRAMES)
POSITION = gga(NOON)
TABLE = (
    b"CAS;example;2101\r\n"
    b"STR;FAR;Lisbon;RTCM 3.2;;2;GPS;;PRT;38.72;-9.14;0;0;;none;B;N;0;\r\n"
    b"STR;NOWHERE\x1b[2J;;RTCM 3.2;;2;GPS;;;0.00;0.00;1;1;;none;B;N;0;\r\n"
    b"STR;NEAR;Plzen;RTCM 3.2;;2;GPS;;CZE;49.74;13.38;0;0;;none;B;N;0;\r\n"
    b"ENDSOURCETABLE\r\n"
)


@contextmanager
def client_of(url, position=lambda: POSITION, pace=QUICK):
    frames = []
    client = NtripClient(
        parse_caster(url), frames.append, lambda: position() and position()[1:-5].decode(), pace
    )
    try:
        yield client, frames
    finally:
        client.close()


def url_of(server, login="", scheme="ntrip"):
    return f"{scheme}://{login}{HOST}:{server.port}/BASE"


def problem_of(client, state):
    return until(lambda: (status := client.status).state == state and status.problem)


@pytest.mark.parametrize(
    ("url", "caster"),
    [
        ("caster.example/BASE", Caster("caster.example", 2101, "BASE")),
        ("HTTPS://caster.example/BASE/", Caster("caster.example", 443, "BASE", tls=True)),
        ("ntrip://me@[::1]:80/B?version=1", Caster("::1", 80, "B", "me", version=1)),
        ("ntrip://a%40b:50%25@caster.example", Caster("caster.example", 2101, "", "a@b", "50%")),
    ],
)
def test_an_address_is_read_in_its_usual_forms(url, caster):
    assert parse_caster(url) == caster


@pytest.mark.parametrize(
    "url",
    [
        "ntrip://me:hunter2",
        "ftp://me:hunter2@h/B",
        "me:hunter2@h:99999/B",
        "me:hunter2@/B",
        "h/B?password=hunter2",
        "h/B:me:hunter2",
        "me:hunter2@h/B\r\nX",
    ],
)
def test_a_wrong_address_is_refused_without_quoting_the_password(url):
    with pytest.raises(BadInput, match="--ntrip") as refusal:
        parse_caster(url)
    assert "hunter2" not in str(refusal.value)


def test_no_text_of_a_caster_holds_its_password():
    caster = parse_caster("ntrip://me:hunter2@caster.example/BASE")
    assert str(caster) == "ntrip://caster.example:2101/BASE"
    assert "hunter2" not in repr(caster)


def test_the_pace_is_one_that_public_casters_accept():
    assert 1 <= DEFAULT_PACE.gga <= 10 <= DEFAULT_PACE.first_retry


@pytest.mark.realtime
class TestAgainstMocks:
    @pytest.mark.parametrize("version", [1, 2])
    def test_a_user_with_an_at_sign_and_an_odd_password_log_in_unchanged(self, version):
        login = "me@example.org:p:@/#?w"
        with (
            answering(ICY + BODY) as server,
            client_of(f"{url_of(server, login + '@')}?version={version}") as (_, frames),
        ):
            until(lambda: frames == FRAMES)
        first, *headers = server.requests[0].split("\r\n")
        assert first == f"GET /BASE HTTP/1.{version - 1}"
        assert f"Authorization: Basic {base64.b64encode(login.encode()).decode()}" in headers
        assert ("Ntrip-Version: Ntrip/2.0" in headers) == (version == 2)
        assert any(header.startswith("User-Agent: NTRIP vitl/") for header in headers)

    @pytest.mark.parametrize("reply", [b"HTTP/1.1 401 Unauthorized\r\n", b"ERROR - Bad Password\r\n"])
    def test_a_bad_login_is_reported_and_not_tried_again(self, reply):
        with answering(reply) as server, client_of(url_of(server, "me:hunter2@")) as (client, _):
            problem = problem_of(client, "refused")
            time.sleep(3 * QUICK.first_retry)
        assert "login was refused" in problem
        assert "hunter2" not in problem
        assert len(server.requests) == 1

    @pytest.mark.parametrize(
        "replies",
        [
            [b"SOURCETABLE 200 OK\r\nServer: x\r\n\r\n" + TABLE],
            [b"SOURCETABLE 200 OK\r\n" + TABLE],
            [
                b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\nTransfer-Encoding: chunked\r\n\r\n"
                + chunked([TABLE])
            ],
            [b"HTTP/1.1 404 Not Found\r\n\r\n", b"HTTP/1.1 200 OK\r\n\r\n" + TABLE],
        ],
    )
    def test_a_wrong_mount_point_gives_the_source_table_nearest_first(self, replies):
        with answering(*replies) as server, client_of(url_of(server)) as (client, _):
            problem = problem_of(client, "refused")
        near, far = re.search(r"NEAR \((\d+) km\), FAR \((\d+) km\), NOWHERE\\x1b", problem).groups()
        _, _, metres = Geod(ellps="WGS84").inv([14.39] * 2, [50.1] * 2, [13.38, -9.14], [49.74, 38.72])
        assert [int(near) * 1000, int(far) * 1000] == pytest.approx(metres, rel=0.01)

    def test_a_caster_that_waits_for_gga_gets_one_and_without_a_fix_vitl_says_why_nothing_flows(self):
        heard, position = [], []

        def virtual_station(connection, _):
            connection.sendall(ICY)
            heard.append(connection.recv(200))
            connection.sendall(BODY)

        with (
            Server(virtual_station) as server,
            client_of(url_of(server), lambda: b"".join(position) or None) as (client, frames),
        ):
            assert "no fix to upload" in problem_of(client, "connected")
            assert not heard
            position.append(POSITION)
            until(lambda: frames == FRAMES)
        assert heard == [POSITION]
        assert client.status.problem is None

    def test_gga_goes_up_at_its_own_pace_however_often_there_is_a_new_fix(self):
        began = time.monotonic()
        with (
            answering(ICY) as server,
            client_of(url_of(server), lambda: gga(time.monotonic())) as (client, _),
        ):
            until(lambda: client.status.gga_sent >= 4)
        assert time.monotonic() - began >= 3 * QUICK.gga

    def test_retries_back_off_even_where_each_connection_brings_a_frame(self):
        def hang_up(connection, _):
            connection.sendall(ICY + FRAMES[0])
            connection.close()

        with Server(hang_up) as server, client_of(url_of(server)):
            until(lambda: len(server.times) >= 5)
        gaps = [b - a for a, b in pairwise(server.times)]
        assert all(gap >= least for gap, least in zip(gaps, [0.1, 0.2, 0.4, 0.8], strict=False))

    @pytest.mark.parametrize(
        ("first", "complaint"),
        [
            (ICY + FRAMES[0][:9] + b"junk" * 9, "no valid RTCM 3 frame"),
            (b"", "no answer"),
            (b"HTTP/1.1 503 Busy\r\n\r\n", "answered 503"),
            (b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<html>", "web page"),
        ],
    )
    def test_a_stalled_or_failing_caster_is_reported_and_tried_again(self, first, complaint):
        pace = QUICK._replace(stall=0.5, first_retry=0.4)
        with answering(first, ICY + BODY) as server, client_of(url_of(server), pace=pace) as (client, frames):
            assert complaint in problem_of(client, "retrying")
            until(lambda: frames[: len(FRAMES)] == FRAMES)


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """A self-signed certificate for 127.0.0.1, and a server's context with it."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    folder = tmp_path_factory.mktemp("tls")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
    )
    names = ["-subj", "/CN=caster", "-addext", f"subjectAltName=IP:{HOST}"]
    subprocess.run([*command.split(), *names], cwd=folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "cert.pem", folder / "key.pem")
    return folder / "cert.pem", context


@pytest.mark.realtime
def test_tls_carries_corrections_from_a_trusted_caster(certificate, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate[0]))
    with (
        answering(ICY + BODY, tls=certificate[1]) as server,
        client_of(url_of(server, scheme="ntrips")) as (_, frames),
    ):
        assert until(lambda: frames == FRAMES)


@pytest.mark.realtime
@pytest.mark.parametrize("flaw", ["unknown issuer", "another name"])
def test_an_untrusted_caster_never_gets_the_login(flaw, certificate, monkeypatch):
    if flaw == "another name":
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate[0]))
    with answering(ICY, tls=certificate[1]) as server:
        url = url_of(server, "me:hunter2@", "ntrips")
        with client_of(url.replace(HOST, "localhost") if flaw == "another name" else url) as (client, _):
            assert "not trusted" in problem_of(client, "refused")
    assert not server.requests


@pytest.mark.realtime
@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_an_independent_caster_streams_refuses_and_lists(version):
    with gnssserver(version) as (_, url, feed):
        with client_of(url) as (client, frames):
            until(lambda: client.status.state == "connected")
            feed.sendall(b"".join(STATION_FRAMES))
            until(lambda: frames == STATION_FRAMES)
        with client_of(url.replace("s3cret", "wrong")) as (client, _):
            assert "login was refused" in problem_of(client, "refused")
        with client_of(url + "-not") as (client, _):
            assert "pygnssutils" in problem_of(client, "refused").split("no such mount point")[1]
