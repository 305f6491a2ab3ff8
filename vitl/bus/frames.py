"""One type for the frames of CAN and FlexRay."""

from typing import NamedTuple


class Frame(NamedTuple):
    id: int  # the CAN id, or the FlexRay slot
    data: bytes
    extended: bool = False  # a 29-bit CAN id
    fd: bool = False
    remote: bool = False
    channel: str = ""  # "A" or "B" on FlexRay, empty on CAN
    cycle: int = 0
    repetition: int = 1  # of a FlexRay frame that is to be sent


# How the simulated car tells what it is where its DBC has no signal for that: the id of least priority.
CAN_BEACON = Frame(0x1FFFFFFF, b"VITL SIM", extended=True)
FLEXRAY_BEACON = Frame(2047, CAN_BEACON.data, channel="A")
