"""CAN through python-can."""

import logging
import math
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from typing import TYPE_CHECKING, Any, cast

import can

from vitl.bus.frames import Frame
from vitl.bus.pump import MAX_AGE, PumpedLink
from vitl.bus.transport import MAX_BATCH, TECMP, Link, LinkOptions
from vitl.model.errors import BadInput, LinkError
from vitl.model.schema import suggestion

if TYPE_CHECKING:
    from can.interfaces.socketcan import SocketcanBus

_NEVER_BLOCK = ("socketcan", "virtual")  # the other back ends get threads of their own
_SO_MEMINFO = 55  # from asm-generic/socket.h: counters, of which the third is the bytes still to be sent
# What keeps an adapter from even acknowledging frames, for each back end that has such a mode.
SILENT_MODES: dict[str, dict[str, object]] = {
    "cantact": {"monitor": True},
    "kvaser": {"driver_mode": False},
    "nixnet": {"listen_only": True},
    "pcan": {"state": can.BusState.PASSIVE},
    "seeedstudio": {"operation_mode": "silent"},
    "slcan": {"listen_only": True},
    "systec": {"state": can.BusState.PASSIVE},
    "vector": {"listen_only": True},
}
_virtual_channels = count(1)
# Back ends log what they also raise, and the log would print over the panel.
for _name in ("can", "seeedbus"):
    logging.getLogger(_name).addHandler(logging.NullHandler())


class CanLink:
    """A link on a python-can bus whose calls return at once when given no time."""

    def __init__(self, bus: can.BusABC, name: str, switch_bitrate: bool = False) -> None:
        self.bus, self.name, self._switch_bitrate = bus, name, switch_bitrate
        self.garbled = 0
        self._own: set[int] = set()

    def send(self, frames: Sequence[Frame]) -> None:
        failure = None
        for frame in frames:  # one that fails must not keep the brake demand back
            try:
                self.write(frame, 0)
            except LinkError as error:
                failure = error
        if failure:
            raise failure

    def receive(self) -> list[Frame]:
        frames = []
        for _ in range(MAX_BATCH):
            message = self._next(0)
            if message is None:
                break
            if frame := self._accept(message):
                frames.append(frame)
        return frames

    def close(self) -> None:
        with suppress(Exception):  # an adapter that is unplugged cannot be told to close
            self.bus.shutdown()

    def write(self, frame: Frame, timeout: float) -> None:
        self._own.add(frame.id)
        message = can.Message(
            arbitration_id=frame.id,
            is_extended_id=frame.extended,
            data=frame.data,
            is_fd=frame.fd,
            bitrate_switch=frame.fd and self._switch_bitrate,
        )
        try:
            self.bus.send(message, timeout)
        except Exception as error:  # back ends raise whatever their drivers do
            raise LinkError(f"{self.name}: a frame could not be sent ({reason(error)})") from error

    def read(self, timeout: float) -> Frame | None:
        message = self._next(timeout)
        return None if message is None else self._accept(message)

    def discard_unsent(self) -> None:
        with suppress(Exception):  # few back ends can
            self.bus.flush_tx_buffer()

    def _next(self, timeout: float) -> can.Message | None:
        try:
            return self.bus.recv(timeout)
        except Exception as error:
            raise LinkError(f"{self.name}: cannot be read ({reason(error)})") from error

    def _accept(self, message: can.Message) -> Frame | None:
        if message.is_error_frame:
            self.garbled += 1
            return None
        # SocketCAN marks every frame from this host as sent, so an echo is known by its id too.
        if not message.is_rx and message.arbitration_id in self._own:
            return None
        return frame_of(message)


class SocketCanLink(CanLink):
    """Keeps the kernel's queue short, whatever its txqueuelen: what is queued cannot be taken back."""

    _queued_since = math.inf

    def send(self, frames: Sequence[Frame]) -> None:
        now = time.monotonic()
        if not self._is_queued():
            self._queued_since = now
        if now - self._queued_since > MAX_AGE:
            raise LinkError(f"{self.name}: frames do not leave the adapter. Does any node acknowledge them?")
        super().send(frames)

    def _is_queued(self) -> bool:
        try:
            counters = cast("SocketcanBus", self.bus).socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 12)
        except OSError:  # a kernel before 4.12, or a closed socket, which the send then reports
            return False
        return any(counters[8:12])


def frame_of(message: can.Message) -> Frame:
    data = bytes(message.data)
    return Frame(message.arbitration_id, data, message.is_extended_id, message.is_fd, message.is_remote_frame)


def reason(error: BaseException) -> str:
    """The words of the error that began it all."""
    cause = error.__cause__
    return (cause and reason(cause)) or getattr(error, "strerror", None) or str(error) or type(error).__name__


def open_can(options: LinkOptions, listen_only: bool) -> Link:
    """Raises BadInput."""
    if options.interface not in can.VALID_INTERFACES:
        advice = suggestion(options.interface, ["socketcan", "slcan", TECMP, *sorted(can.VALID_INTERFACES)])
        raise BadInput(f"--interface {options.interface}: no such interface. {advice}")
    try:
        bus = _open_bus(options, listen_only)
    except Exception as error:  # back ends raise whatever their drivers do
        advice = "Check the channel's name, the adapter, its driver and your permissions."
        if options.interface == "socketcan":
            advice = f"Is it there and up? ip link set {options.channel} up type can bitrate 500000"
        raise BadInput(f"{options}: cannot be opened ({reason(error)}). {advice}") from None
    kind = SocketCanLink if options.interface == "socketcan" else CanLink
    link = kind(bus, str(options), options.data_bitrate is not None)
    return link if options.interface in _NEVER_BLOCK else PumpedLink(link)


def virtual_can_pair() -> tuple[Link, Link]:
    channel = f"dry run {next(_virtual_channels)}"
    ours, cars = (can.Bus(channel, "virtual", ignore_config=True) for _ in range(2))
    return CanLink(ours, "virtual bus"), CanLink(cars, "virtual bus")


def _open_bus(options: LinkOptions, listen_only: bool) -> can.BusABC:
    given = {"bitrate": options.bitrate, "fd": options.fd, "data_bitrate": options.data_bitrate}
    keywords: dict[str, Any] = {key: value for key, value in given.items() if value} | dict(options.settings)
    if listen_only:
        keywords |= SILENT_MODES.get(options.interface, {})
    if options.interface in ("slcan", "serial"):
        from vitl.bus.serial_adapters import open_serial_adapter

        return open_serial_adapter(options.interface, options.channel, keywords)
    channel = int(options.channel) if options.channel.isdecimal() else options.channel
    # A ~/.canrc must not change what the flags say.
    return can.Bus(channel, options.interface, ignore_config=True, **keywords)
