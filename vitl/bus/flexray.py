"""A FlexRay frame's header and CRCs, as they are on the wire."""

from functools import cache

from vitl.bus.checksums import crc, crc_table
from vitl.bus.frames import Frame

HEADER_SIZE = 5  # bytes
_HEADER_POLY, _HEADER_INIT = 0x385, 0x01A
_FRAME_POLY, _FRAME_INIT = 0x5D6DCB, {"A": 0xFEDCBA, "B": 0xABCDEF}
_HAS_DATA = 1 << 37  # the null frame indicator: set where the frame is not null


@cache
def header_crc(slot: int, length: int) -> int:
    """Of a frame that is neither a sync nor a startup frame, with `length` bytes."""
    return crc(slot << 7 | length // 2, 20, 11, _HEADER_POLY, _HEADER_INIT)


def header(frame: Frame) -> bytes:
    length = len(frame.data)
    bits = _HAS_DATA | frame.id << 24 | length // 2 << 17 | header_crc(frame.id, length) << 6 | frame.cycle
    return bits.to_bytes(HEADER_SIZE)


def frame_crc(frame: Frame) -> int:
    table, register = crc_table(24, _FRAME_POLY), _FRAME_INIT[frame.channel]
    for byte in header(frame) + frame.data:
        register = (register << 8 & 0xFFFFFF) ^ table[register >> 16 ^ byte]
    return register


def parse(data: bytes, channel: str) -> Frame | None:
    """The frame of a header and its payload; None for a null frame or one that is cut short."""
    bits = int.from_bytes(data[:HEADER_SIZE])
    length = 2 * (bits >> 17 & 0x7F)
    if len(data) < HEADER_SIZE + length or not bits & _HAS_DATA:
        return None
    return Frame(bits >> 24 & 0x7FF, data[HEADER_SIZE:][:length], channel=channel, cycle=bits & 0x3F)
