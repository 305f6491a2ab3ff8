"""FlexRay frames in TECMP packets, for either side of a gateway."""

import struct

from vitl.bus import flexray
from vitl.bus.frames import Frame
from vitl.model.signal_map import CYCLES, FlexRay

ETHER_TYPE = 0x99FE
_VLAN_TYPES = (0x8100, 0x88A8, 0x9100)
_ADDRESSES = 12  # bytes
_HEADER = struct.Struct(">HHBBHHH")  # device, counter, version, type, data type, reserved, flags
_ENTRY = struct.Struct(">IQHH")  # interface, time in ns (0: now), data length, data flags
_FRAME = struct.Struct(">BHB")  # cycle, slot, payload length
_VERSION, _FLEXRAY = 3, 8
_RECEIVE, _TRANSMIT = 0x03, 0x0A
_SINGLE_SHOT = 0x0080  # never continuous mode, in which a gateway would repeat an old demand
_NULL, _CRC_ERRORS, _OWN, _OVERFLOW = 0x0001, 0x3000, 0x4000, 0x8000
_SIMULATED_DEVICE = 0x0040
_WHOLE_MESSAGE = 0x0003  # device flags: the start and the end of a segment


class Tecmp:
    """The laptop's side sends transmit requests and reads captures; the gateway's does the opposite."""

    def __init__(self, cluster: FlexRay, source: bytes, as_gateway: bool = False) -> None:
        self._as_gateway = as_gateway
        self._interfaces = {"A": cluster.interface_a, "B": cluster.interface_b}
        self._channels = {interface: channel for channel, interface in self._interfaces.items()}
        self._data_flag = _NULL if cluster.null_flag == "data" else 0
        tag = struct.pack(">HH", _VLAN_TYPES[0], cluster.vlan) if cluster.vlan else b""
        self._ethernet = cluster.gateway_address + source + tag + ETHER_TYPE.to_bytes(2)
        self._counter = 0
        self.garbled = 0

    def pack(self, frame: Frame) -> bytes:
        length = len(frame.data)
        if self._as_gateway:
            self._counter = (self._counter + 1) & 0xFFFF
            head = _HEADER.pack(
                _SIMULATED_DEVICE, self._counter, _VERSION, _RECEIVE, _FLEXRAY, 0, _WHOLE_MESSAGE
            )
            cycle, flags = frame.cycle, self._data_flag
            tail = flexray.header_crc(frame.id, length).to_bytes(2) + flexray.frame_crc(frame).to_bytes(3)
        else:
            head = _HEADER.pack(0, 0, _VERSION, _TRANSMIT, _FLEXRAY, 0, 0)
            cycle, flags = frame.cycle % frame.repetition, _SINGLE_SHOT
            tail = bytes([frame.repetition, 0, 0])  # the gateway fills in the header CRC
        data = _FRAME.pack(cycle, frame.id, length) + frame.data + tail
        return (
            self._ethernet + head + _ENTRY.pack(self._interfaces[frame.channel], 0, len(data), flags) + data
        )

    def unpack(self, packet: bytes) -> list[Frame]:
        """The frames with data that a packet carries from the other side."""
        at = _ADDRESSES
        while int.from_bytes(packet[at : at + 2]) in _VLAN_TYPES:
            at += 4
        if int.from_bytes(packet[at : at + 2]) != ETHER_TYPE:
            return []
        at += 2
        if len(packet) < at + _HEADER.size:
            self.garbled += 1
            return []
        kind = _HEADER.unpack_from(packet, at)[2:5]
        if kind != (_VERSION, _TRANSMIT if self._as_gateway else _RECEIVE, _FLEXRAY):
            return []
        at += _HEADER.size
        frames = []
        while at + _ENTRY.size <= len(packet):
            interface, _, size, flags = _ENTRY.unpack_from(packet, at)
            at += _ENTRY.size + size
            if size == 0:  # Ethernet's padding
                break
            if at > len(packet):
                self.garbled += 1
            elif interface in self._channels and (
                frame := self._frame(packet[at - size : at], interface, flags)
            ):
                frames.append(frame)
        return frames

    def _frame(self, data: bytes, interface: int, flags: int) -> Frame | None:
        if not self._as_gateway:
            self.garbled += bool(flags & (_CRC_ERRORS | _OVERFLOW))
            if flags & (_CRC_ERRORS | _OWN) or flags & _NULL != self._data_flag:
                return None
        cycle, slot, length = _FRAME.unpack_from(data.ljust(_FRAME.size, b"\0"))
        payload = data[_FRAME.size :][:length]
        if len(payload) < length or length % 2 or cycle >= CYCLES or not 0 < slot < 2048:
            self.garbled += 1
            return None
        return Frame(slot, payload, channel=self._channels[interface], cycle=cycle)
