"""Opening the link that a profile needs."""

from collections.abc import Sequence

from vitl.bus.can_link import open_can, virtual_can_pair
from vitl.bus.flexray_link import open_gateway, virtual_gateway_pair
from vitl.bus.frames import Frame
from vitl.bus.transport import TECMP, Link, LinkOptions
from vitl.bus.wiring import Wiring
from vitl.model.errors import BadInput, LinkError
from vitl.model.profile import Profile

__all__ = ["Link", "LinkOptions", "open_link", "virtual_pair"]


def open_link(
    options: LinkOptions, profile: Profile, listen_only: bool = False, as_car: bool = False
) -> Link:
    """Opening sends no frame. `as_car` plays the gateway's side of FlexRay. Raises BadInput."""
    wiring = Wiring.of(profile)
    if profile.bus and profile.bus.draft and not (listen_only or as_car):
        raise BadInput(
            f"The signal map of {profile.name or 'this profile'} is a draft, so nothing is sent. "
            "Check it line by line and with vitl check, delete draft = true, and then plan again "
            "or give --vehicle."
        )
    if wiring.flexray and options.interface != TECMP:
        raise BadInput(
            f"--interface {options.interface}: this profile speaks FlexRay. "
            f"Give --interface {TECMP}, and the gateway's Ethernet interface as --channel."
        )
    if wiring.flexray:
        link = open_gateway(options, wiring.flexray, as_car)
    elif options.interface == TECMP:
        raise BadInput(f"--interface {TECMP} is for FlexRay. Give --vehicle a profile with [bus.flexray].")
    elif wiring.needs_fd and not options.fd:
        raise BadInput(f"{wiring.dbc_path.name}: a mapped message is CAN FD. Add --fd.")
    else:
        link = open_can(options, listen_only)
    return _Listener(link) if listen_only else link


def virtual_pair(profile: Profile) -> tuple[Link, Link]:
    """Our end and the car's end of a bus that exists only in this process. Raises BadInput."""
    flexray = Wiring.of(profile).flexray
    return virtual_gateway_pair(flexray) if flexray else virtual_can_pair()


class _Listener:
    """A link that cannot send, whether or not its adapter has a silent mode."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self.garbled = 0

    def send(self, frames: Sequence[Frame]) -> None:
        raise LinkError("this link was opened to listen only")

    def receive(self) -> list[Frame]:
        frames = self._link.receive()
        self.garbled = self._link.garbled
        return frames

    def close(self) -> None:
        self._link.close()
