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
