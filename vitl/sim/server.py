"""The simulated car on the wall clock, for another process to drive."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import BinaryIO

from vitl.bus.link import Link, LinkOptions, open_link
from vitl.bus.wiring import Wiring
from vitl.model.car import PERIOD
from vitl.model.errors import BadInput, VitlError
from vitl.model.plan import Plan
from vitl.model.profile import Profile
from vitl.sim.adapter import SlcanAdapter
from vitl.sim.bench import Bench
from vitl.sim.driver import PlanDriver
from vitl.sim.guard import GuardedLink, is_virtual
from vitl.sim.outlets import Outlet, Pty, open_outlet
from vitl.sim.parameters import CarParameters

OWN_PTY = LinkOptions("slcan", "pty")
SHARED_MEDIA = ("socketcan", "udp_multicast")  # two programs can open one channel
POLL = PERIOD / 5  # s between looks at the link: the most by which a demand is taken late
LISTEN_TIME = 0.5  # s: ten periods of a slow report


class Server:
    """`link` and `gnss` are where the car and its receiver are. Nothing is sent before `run`.

    `shared` says whether `vitl drive` opens that same link, and not the other end of a cable.
    """

    def __init__(
        self,
        bench: Bench,
        driver: PlanDriver,
        link: LinkOptions,
        shared: bool,
        outlet: Outlet,
        corrections: BinaryIO | None,
    ) -> None:
        self.bench, self.link, self.shared, self.gnss = bench, link, shared, outlet.address
        self.correction_bytes = 0
        self._driver, self._outlet, self._corrections = driver, outlet, corrections
        self._start = time.monotonic()

    def run(self, until: Callable[[], bool]) -> None:
        """Be the car and its receiver until told to stop. Raises VitlError."""
        bench = self.bench
        while not until():
            # Moving first makes a demand count from when it is seen, and never from before it was sent.
            if sentences := bench.move(time.monotonic() - self._start):
                self._outlet.write(sentences)
            bench.listen()
            bench.prompt(self._driver.gear(bench.car))
            self._keep(self._outlet.read())
            time.sleep(POLL - (time.monotonic() - self._start) % POLL)

    def _keep(self, data: bytes) -> None:
        self.correction_bytes += len(data)
        if data and self._corrections:
            try:
                self._corrections.write(data)
            except OSError as error:
                raise VitlError(f"{self._corrections.name}: cannot be written ({error.strerror}).") from None


@contextmanager
def serve(
    plan: Plan,
    profile: Profile,
    parameters: CarParameters,
    *,
    seed: int = 1,
    link: LinkOptions = OWN_PTY,
    gnss: str = "pty",
    corrections: Path | None = None,
    confirm: Callable[[int], bool] = lambda frames: False,
) -> Iterator[Server]:
    """Open the car's link and its receiver's outlet. Raises VitlError.

    A link that may lead to hardware needs `confirm` to agree; it is told how many frames were heard.
    A bus on which the car's reports are already sent is refused whatever it says.
    `corrections` is a new file for the bytes that are sent to the receiver.
    """
    wiring = Wiring.of(profile)
    if corrections and corrections.exists():
        raise BadInput(f"{corrections}: exists already. Name a new file for the corrections.")
    with ExitStack() as stack:
        outlet = stack.enter_context(closing(open_outlet(gnss)))
        own = (link.interface, link.channel) == (OWN_PTY.interface, OWN_PTY.channel)
        opened, link = _own_adapter(wiring) if own else (open_link(link, profile, as_car=True), link)
        guarded = stack.enter_context(closing(GuardedLink(opened, wiring)))
        if not own:
            heard = _listen(guarded)
            if not (is_virtual(link) or confirm(heard)):
                raise BadInput(
                    f"{link} may lead to a real car, which false reports could mislead. Nothing was sent. "
                    "If it is a bench with no car on it, confirm that at the prompt or with --yes."
                )
            guarded.receive()
        bench = Bench(profile, plan.scene, parameters, seed, guarded, time.time(), announce=True)
        file = stack.enter_context(_new_file(corrections)) if corrections else None
        yield Server(bench, PlanDriver(plan.path), link, own or link.interface in SHARED_MEDIA, outlet, file)


def _own_adapter(wiring: Wiring) -> tuple[Link, LinkOptions]:
    if wiring.flexray:
        raise BadInput(
            "This profile speaks FlexRay, which slcan cannot carry. "
            "Give --interface tecmp, and one end of a veth pair as --channel."
        )
    pty = Pty()
    return SlcanAdapter(pty), LinkOptions(OWN_PTY.interface, pty.address, fd=wiring.needs_fd)


def _listen(link: Link) -> int:
    heard = 0
    for _ in range(round(LISTEN_TIME / PERIOD)):
        time.sleep(PERIOD)
        heard += len(link.receive())
    return heard


def _new_file(path: Path) -> BinaryIO:
    try:
        return path.open("xb", buffering=0)
    except OSError as error:
        raise BadInput(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None
