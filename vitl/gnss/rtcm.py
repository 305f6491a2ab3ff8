"""RTCM 3 frames: found and checked, never decoded."""

PREAMBLE = 0xD3
HEADER_BYTES = 3  # the preamble, six zero bits and a 10-bit length
CRC_BYTES = 3
CRC24Q = 0x1864CFB


def _crc_of_byte(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = crc << 1 ^ (CRC24Q if crc & 0x800000 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc24q(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc = (crc << 8 & 0xFFFFFF) ^ _CRC_TABLE[crc >> 16 ^ byte]
    return crc


class Framer:
    """Cuts a stream into frames with a right CRC. It holds one frame at most, about a kilobyte."""

    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The frames that these bytes complete, whole and unchanged."""
        data, frames, start = self._held + data, [], 0
        while (start := data.find(PREAMBLE, start)) >= 0 and start + HEADER_BYTES <= len(data):
            if data[start + 1] > 3:
                start += 1
                continue
            end = start + HEADER_BYTES + (data[start + 1] << 8 | data[start + 2]) + CRC_BYTES
            if end > len(data):
                break
            if crc24q(data[start:end]) == 0:  # as it is over any message with its own CRC behind it
                frames.append(data[start:end])
                start = end
            else:
                start += 1
        self._held = data[start:] if start >= 0 else b""
        return frames
