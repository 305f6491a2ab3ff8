"""A caster's address and login. No text that is made here holds the password."""

import base64
import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

from vitl import __version__
from vitl.gnss.ports import host_and_port, parse_address
from vitl.model.errors import BadInput

NTRIP_PORT = 2101
TLS_PORT = 443
_USES_TLS = {"ntrip": False, "http": False, "ntrips": True, "https": True}
_FORM = "Write ntrip://USER@HOST:2101/MOUNT, or ntrips:// for TLS; add ?version=1 for an old caster."


@dataclass(frozen=True)
class Caster:
    """`str()` gives the address without the login. With no mount point, a caster sends its source table."""

    host: str
    port: int = NTRIP_PORT
    mount: str = ""
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: bool = False
    version: int = 2

    def __str__(self) -> str:
        scheme, query = "ntrips" if self.tls else "ntrip", "?version=1" if self.version == 1 else ""
        return f"{scheme}://{host_and_port(self.host, self.port)}/{self.mount}{query}"

    def request(self, gga: str | None = None) -> bytes:
        """The request for the stream. Version 2 can carry the rover's GGA sentence in a header."""
        lines = [
            f"GET /{quote(self.mount)} HTTP/1.{self.version - 1}",
            f"Host: {host_and_port(self.host, self.port)}",
            f"User-Agent: NTRIP vitl/{__version__}",
        ]
        if self.version == 2:
            lines += [
                "Ntrip-Version: Ntrip/2.0",
                "Connection: close",
                *([f"Ntrip-GGA: {gga}"] if gga else []),
            ]
        if self.user is not None:
            login = f"{self.user}:{self.password or ''}".encode(errors="surrogateescape")
            lines.append(f"Authorization: Basic {base64.b64encode(login).decode()}")
        return "\r\n".join([*lines, "", ""]).encode()


def parse_caster(url: str) -> Caster:
    """What `--ntrip` names. Raises BadInput, which never quotes the URL.

    The login ends at the last `@`, and the user at the first `:`, so neither needs escapes but for `%`.
    """
    scheme, rest = "ntrip", url.strip()
    if prefix := re.match(r"([A-Za-z]+)://", rest):
        scheme, rest = prefix[1].lower(), rest[prefix.end() :]
    if scheme not in _USES_TLS:
        raise BadInput(f"--ntrip: the address begins with an unknown scheme. {_FORM}")
    login, _, place = rest.rpartition("@")
    user, colon, password = login.partition(":")
    place, _, query = place.partition("?")
    server, _, mount = place.partition("/")
    address = parse_address(server, TLS_PORT if _USES_TLS[scheme] else NTRIP_PORT)
    if not address:
        raise BadInput(f"--ntrip: the host or the port is malformed. {_FORM}")
    if query.lower() not in ("", "version=1", "version=2"):
        raise BadInput(f"--ntrip: only version=1 or version=2 may follow the question mark. {_FORM}")
    if not mount.isprintable() or ":" in mount:  # a misplaced login would be shown with the mount point
        raise BadInput(f"--ntrip: the mount point holds a colon or a control character. {_FORM}")
    return Caster(
        *address,
        mount=unquote(mount.strip("/")),
        user=unquote(user) if login else None,
        password=unquote(password) if colon else None,
        tls=_USES_TLS[scheme],
        version=1 if query.endswith("1") else 2,
    )
