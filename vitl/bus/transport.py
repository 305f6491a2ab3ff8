"""What every link offers, and how one is named."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from vitl.bus.frames import Frame

TECMP = "tecmp"  # the interface name of a FlexRay gateway
MAX_BATCH = 2_000  # frames from one `receive`, so that a flood cannot hold up the loop


class Link(Protocol):
    garbled: int  # lines, packets and error frames that carried no usable frame

    def send(self, frames: Sequence[Frame]) -> None:
        """Send each frame once, without blocking. Raises LinkError; a later call may succeed."""

    def receive(self) -> list[Frame]:
        """What others have sent since the last call, without blocking. Raises LinkError."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class LinkOptions:
    interface: str  # any of python-can's, or "tecmp"
    channel: str
    bitrate: int | None = None  # default: as the adapter is set
    fd: bool = False
    data_bitrate: int | None = None
    settings: Mapping[str, object] = field(default_factory=dict)  # more keywords for python-can

    def __str__(self) -> str:
        return f"{self.interface} {self.channel}"
