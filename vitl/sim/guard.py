"""Keeping the simulator's false reports off the bus of a real car."""

import ctypes
import os
import re
import socket
import struct
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from vitl.bus.frames import Frame
from vitl.bus.link import Link, LinkOptions
from vitl.bus.transport import TECMP
from vitl.bus.wiring import Wiring
from vitl.model.errors import LinkError, VitlError
from vitl.sim.bench import report_name

ECHO_MEMORY = 256  # frames of our own that an adapter may still echo
SOFTWARE_BUSES = ("virtual", "udp_multicast")
SOFTWARE_DRIVERS = ("vcan", "vxcan", "veth")
_PTY_OR_LOOPBACK = re.compile(r"/dev/pts/\d+|/dev/ttys\d+|socket://(127\.0\.0\.1|localhost):\d+")
# From linux/sockios.h and ethtool.h: the request for a device's driver, and the size of its answer.
_SIOCETHTOOL, _ETHTOOL_GDRVINFO, _DRVINFO_SIZE = 0x8946, 3, 196


def is_virtual(options: LinkOptions) -> bool:
    """Whether the link is known to end in software. In doubt, it is not."""
    if options.interface in ("slcan", "serial"):
        port = options.channel.partition("@")[0]
        return bool(_PTY_OR_LOOPBACK.fullmatch(port if "://" in port else os.path.realpath(port)))
    if options.interface in ("socketcan", TECMP):
        driver = _driver(options.channel)
        return driver in SOFTWARE_DRIVERS if driver else bool(re.fullmatch(r"lo|vcan\d+", options.channel))
    return options.interface in SOFTWARE_BUSES


def _driver(device: str) -> str | None:
    """The kernel's name for a network device's driver. Loopback, and vcan on old kernels, have none."""
    answer = ctypes.create_string_buffer(struct.pack("I", _ETHTOOL_GDRVINFO), _DRVINFO_SIZE)
    try:
        import fcntl

        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
            request = struct.pack("16sP16x", os.fsencode(device), ctypes.addressof(answer))
            fcntl.ioctl(handle, _SIOCETHTOOL, request)
    except (ImportError, OSError):
        return None
    return answer.raw[4:].partition(b"\0")[0].decode(errors="replace")


class GuardedLink:
    """A link that ends the simulation as soon as anyone else sends one of the car's reports.

    A car talks whether or not anyone listens, so a frame that cannot be sent is simply lost.
    """

    def __init__(self, link: Link, wiring: Wiring) -> None:
        self.garbled = 0
        self._link, self._wiring = link, wiring
        self._sent: deque[tuple[int, bytes]] = deque(maxlen=ECHO_MEMORY)

    def send(self, frames: Sequence[Frame]) -> None:
        self._sent.extend((frame.id, frame.data) for frame in frames)
        with suppress(LinkError):
            self._link.send(frames)

    def receive(self) -> list[Frame]:
        """Raises VitlError."""
        frames = self._link.receive()
        self.garbled = self._link.garbled
        for frame in frames:
            if (name := report_name(self._wiring, frame)) and (frame.id, frame.data) not in self._sent:
                raise VitlError(
                    f"Another node sends {name}: a real car, or another vitl sim, is on this bus. "
                    "False reports could mislead it. Use a bus of the simulator's own."
                )
        return frames

    def close(self) -> None:
        self._link.close()
