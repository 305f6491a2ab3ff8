"""The checksum bytes that cars put in their messages."""

from collections.abc import Callable
from functools import cache, reduce
from operator import xor

from vitl.model.signal_map import Checksum

# Polynomial, initial value and final XOR.
_CRC8 = {"j1850": (0x1D, 0xFF, 0xFF), "autosar": (0x2F, 0xFF, 0xFF)}

Rule = Callable[[bytes, int], int]


def crc(bits: int, count: int, width: int, poly: int, init: int) -> int:
    """The CRC of the lowest `count` bits of a number, most significant first."""
    register = init
    for place in reversed(range(count)):
        carry = (register >> (width - 1) ^ bits >> place) & 1
        register = (register << 1 ^ (poly if carry else 0)) & ((1 << width) - 1)
    return register


@cache
def crc_table(width: int, poly: int) -> tuple[int, ...]:
    return tuple(crc(byte, 8, width, poly, 0) for byte in range(256))


def checksum_rule(spec: Checksum, frame_id: int) -> Rule:
    """The checksum as a function of a message's other bytes and its counter."""
    poly, init, final = _CRC8.get(spec.kind, (spec.poly or 0, 0, 0))
    init = init if spec.init is None else spec.init
    final = final if spec.final_xor is None else spec.final_xor
    if spec.kind == "id_sum":
        init += sum(frame_id.to_bytes(4))
    table = crc_table(8, poly)
    tails = [bytes([data_id]) for data_id in spec.data_ids] or [b""]

    def rule(data: bytes, counter: int) -> int:
        data += tails[counter % len(tails)]
        if spec.kind == "xor":
            return reduce(xor, data, init) ^ final
        if spec.kind in ("sum", "id_sum"):
            return (init + sum(data)) & 0xFF ^ final
        register = init
        for byte in data:
            register = table[register ^ byte]
        return register ^ final

    return rule
