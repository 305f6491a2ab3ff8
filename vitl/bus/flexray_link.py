"""FlexRay through a TECMP gateway on raw Ethernet, or through the same packets in memory."""

import socket
import struct
from collections import deque
from collections.abc import Sequence
from typing import Protocol

from vitl.bus.frames import Frame
from vitl.bus.tecmp import ETHER_TYPE, Tecmp
from vitl.bus.transport import MAX_BATCH, Link, LinkOptions
from vitl.model.errors import BadInput, LinkError
from vitl.model.signal_map import FlexRay

MAX_PACKET = 65_536  # bytes
# From linux/if_packet.h and if_ether.h; Python's socket module lacks them.
_SOL_PACKET, _PACKET_ADD_MEMBERSHIP, _PACKET_MR_PROMISC, _PACKET_QDISC_BYPASS = 263, 1, 1, 20
_LOCAL_ADDRESSES = (bytes.fromhex("020000000001"), bytes.fromhex("020000000002"))


class _Wire(Protocol):
    """The part of a non-blocking socket that a link uses."""

    def send(self, packet: bytes, /) -> int: ...
    def recv(self, size: int, /) -> bytes: ...
    def close(self) -> None: ...


class GatewayLink:
    def __init__(self, wire: _Wire, tecmp: Tecmp, name: str) -> None:
        self._wire, self._tecmp, self._name = wire, tecmp, name
        self.garbled = 0

    def send(self, frames: Sequence[Frame]) -> None:
        failure = None
        for frame in frames:  # one that fails must not keep the brake demand back
            try:
                self._wire.send(self._tecmp.pack(frame))
            except OSError as error:
                failure = error
        if failure:
            raise LinkError(f"{self._name}: a frame could not be sent ({failure.strerror})") from failure

    def receive(self) -> list[Frame]:
        frames = []
        try:
            for _ in range(MAX_BATCH):
                frames += self._tecmp.unpack(self._wire.recv(MAX_PACKET))
        except BlockingIOError:
            pass
        except OSError as error:
            raise LinkError(f"{self._name}: cannot be read ({error.strerror})") from error
        self.garbled = self._tecmp.garbled
        return frames

    def close(self) -> None:
        self._wire.close()


class _MemoryWire:
    def __init__(self, outgoing: deque[bytes], incoming: deque[bytes]) -> None:
        self._outgoing, self._incoming = outgoing, incoming

    def send(self, packet: bytes, /) -> int:
        self._outgoing.append(packet)
        return len(packet)

    def recv(self, size: int, /) -> bytes:
        if not self._incoming:
            raise BlockingIOError
        return self._incoming.popleft()

    def close(self) -> None:
        self._incoming.clear()


def virtual_gateway_pair(cluster: FlexRay) -> tuple[Link, Link]:
    down, up = deque[bytes](), deque[bytes]()
    ours, cars = _LOCAL_ADDRESSES
    return (
        GatewayLink(_MemoryWire(down, up), Tecmp(cluster, ours), "virtual gateway"),
        GatewayLink(_MemoryWire(up, down), Tecmp(cluster, cars, as_gateway=True), "virtual gateway"),
    )


def open_gateway(options: LinkOptions, cluster: FlexRay, as_gateway: bool) -> Link:
    """Raises BadInput."""
    if options.bitrate or options.fd or options.settings:
        raise BadInput(
            f"{options}: takes no --bitrate, --fd or --link-option. The gateway sets up the cluster."
        )
    if not hasattr(socket, "AF_PACKET"):
        raise BadInput(f"{options}: raw Ethernet needs Linux.")
    try:
        wire = _raw_socket(options.channel)
    except PermissionError:
        raise BadInput(f"{options}: raw Ethernet needs CAP_NET_RAW. Grant it, or run as root.") from None
    except (OSError, ValueError) as error:
        names = ", ".join(name for _, name in socket.if_nameindex())
        why = getattr(error, "strerror", None) or error
        raise BadInput(f"{options}: cannot be opened ({why}). Bring it up, or choose from {names}.") from None
    return GatewayLink(
        wire, Tecmp(cluster, wire.getsockname()[4].ljust(6, b"\0")[:6], as_gateway), str(options)
    )


def _raw_socket(interface: str) -> socket.socket:
    index = socket.if_nametoindex(interface)
    wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    try:
        wire.setblocking(False)
        wire.bind((interface, ETHER_TYPE))
        if problem := wire.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(problem, "the interface is down")
        # A gateway sends its captures to whatever address it was configured with.
        wire.setsockopt(
            _SOL_PACKET, _PACKET_ADD_MEMBERSHIP, struct.pack("iHH8x", index, _PACKET_MR_PROMISC, 0)
        )
        # A packet that cannot leave now must fail, not wait in a queue.
        wire.setsockopt(_SOL_PACKET, _PACKET_QDISC_BYPASS, 1)
    except OSError:
        wire.close()
        raise
    return wire
