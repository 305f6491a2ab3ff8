"""The options that name a bus, for every command that takes them."""

from typing import TYPE_CHECKING, Annotated

import typer

from vitl.model.errors import BadInput

if TYPE_CHECKING:
    from vitl.bus.transport import LinkOptions

InterfaceOption = Annotated[
    str | None,
    typer.Option(
        "--interface",
        metavar="NAME",
        help="socketcan, slcan or any other interface of python-can; tecmp for a FlexRay gateway.",
    ),
]
ChannelOption = Annotated[
    str | None,
    typer.Option("--channel", metavar="NAME", help="Its channel, such as can0, /dev/ttyACM0, COM3 or eth0."),
]
BitrateOption = Annotated[
    str | None,
    typer.Option(
        "--bitrate",
        metavar="BIT/S",
        help="Such as 500000 or 500k; for CAN FD with a faster data phase, 500k/2M. Default: the adapter's.",
    ),
]
FdOption = Annotated[bool, typer.Option("--fd", help="Use CAN FD.")]
SettingsOption = Annotated[
    list[str] | None,
    typer.Option("--link-option", metavar="KEY=VALUE", help="One more setting of the python-can interface."),
]

_BITRATES = range(5_000, 20_000_001)  # bit/s
_PREFIXES = {"k": "e3", "m": "e6"}


def link_from(
    interface: str | None,
    channel: str | None,
    bitrate: str | None = None,
    fd: bool = False,
    settings: list[str] | None = None,
) -> "LinkOptions | None":
    """The link that the flags name, or None where they name none. Raises BadInput."""
    if interface is None:
        if channel or bitrate or fd or settings:
            raise BadInput(
                "--channel, --bitrate, --fd and --link-option need --interface, such as socketcan."
            )
        return None
    if not channel:
        raise BadInput(f"--interface {interface} needs --channel, such as can0, /dev/ttyACM0 or eth0.")
    from can.util import cast_from_string

    from vitl.bus.transport import LinkOptions

    nominal, _, data = (bitrate or "").partition("/")
    if data and not fd:
        raise BadInput(f"--bitrate {bitrate}: a second rate is for CAN FD. Add --fd.")
    keywords = {}
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not (equals and key.isidentifier()):
            raise BadInput(f"--link-option {setting}: write KEY=VALUE, such as tty_baudrate=1000000.")
        keywords[key] = cast_from_string(value)
    return LinkOptions(interface.strip().lower(), channel, _rate(nominal), fd, _rate(data), keywords)


def _rate(text: str) -> int | None:
    if not text:
        return None
    try:
        rate = round(float(text[:-1] + _PREFIXES.get(text[-1].lower(), text[-1])))
    except (ValueError, OverflowError):
        rate = 0
    if rate not in _BITRATES:
        raise BadInput(f"--bitrate {text}: give bits a second, such as 500000 or 500k.")
    return rate
