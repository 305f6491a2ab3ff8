"""A mapped message: its place on the bus, its timing, its guards and its bits."""

from dataclasses import dataclass
from itertools import combinations

from cantools.database import Message, Signal
from cantools.database.conversion import BaseConversion
from cantools.database.errors import Error

from vitl.bus.binder import Binder
from vitl.bus.checksums import Rule, checksum_rule
from vitl.bus.frames import Frame
from vitl.bus.ports import Field, Measure, Raw
from vitl.model.car import PERIOD
from vitl.model.errors import BadInput
from vitl.model.signal_map import CYCLES, MAX_PERIOD, MessageOptions

# Five frames in a row must be lost: with 2% lost at random, that is once in 70 days at 50 Hz.
STALE_PERIODS = 4.5
CLASSIC_LENGTH = 8  # bytes; a longer message needs CAN FD
FD_LENGTHS = (12, 16, 20, 24, 32, 48, 64)


@dataclass(frozen=True)
class Page:
    """The signals that a message carries for one setting of its multiplexers."""

    selection: Raw
    resting: Raw  # every signal of the page, at the value that it has where nothing is written
    codec: Message
    measures: tuple[Field, ...]


class Layout:
    def __init__(self, binder: Binder, message: Message, options: MessageOptions, constants: Raw) -> None:
        """Raises BadInput."""
        self.name, self.length, self.options = message.name, message.length, options
        self._is_demand = binder.table == "demand"
        self.period = self._period(message)
        self.timeout = options.timeout or STALE_PERIODS * max(self.period, PERIOD)
        self.counter = binder.field(f"{self.name}.{options.counter}", "counter") if options.counter else None
        self.counts = self._counts()
        self.rule: Rule | None = None
        self.checksum_at = 0
        if spec := options.checksum:
            self.checksum_at = _whole_byte(binder.field(f"{self.name}.{spec.signal}", "checksum"))
            self.rule = checksum_rule(spec, message.frame_id)
            if len(spec.data_ids) not in (0, 1, self.counts):
                raise BadInput("data_ids needs one byte, or a counter and one byte for each of its values")
        self.resent = False  # its slot comes more often than new data, so that a frame may come twice
        self._place(binder, message)
        self.pages = self._pages(binder, message, constants)

    def carries(self, frame: Frame) -> bool:
        """Whether a frame with this message's id is this message."""
        own = self.blank
        same_bus = frame.extended == own.extended and frame.channel == own.channel
        return same_bus and not frame.remote and frame.cycle % own.repetition == own.cycle

    def checksum(self, data: bytes, counter: int) -> int:
        assert self.rule
        return self.rule(data[: self.checksum_at] + data[self.checksum_at + 1 :], counter)

    def frame(self, page: Page, raw: Raw, counter: int, now: float, corrupt: bool = False) -> Frame:
        values = {name: raw.get(name, resting) for name, resting in page.resting.items()}
        if self.counter:
            values[self.counter.name] = counter
        data = page.codec.encode(values, scaling=False, strict=False)
        if self.rule:
            checksum = self.checksum(data, counter) ^ (0xFF if corrupt else 0)
            data = data[: self.checksum_at] + bytes([checksum]) + data[self.checksum_at + 1 :]
        own = self.blank
        if corrupt and not self.rule:
            return own._replace(data=data[: (self.length - 1) // 2 * 2])
        if not own.channel:
            return Frame(own.id, data, own.extended, own.fd)
        cycle = int(now / self._cycle_time) % CYCLES
        cycle = (cycle + (own.cycle - cycle) % own.repetition) % CYCLES
        return own._replace(data=data.ljust(len(own.data), b"\0"), cycle=cycle)

    def _period(self, message: Message) -> float:
        if not (self.options.period or 0 <= (message.cycle_time or 0) <= MAX_PERIOD * 1000):
            raise BadInput(f"its cycle time in the DBC is not within {MAX_PERIOD:g} s. Give its period")
        period = self.options.period or (message.cycle_time or 0) / 1000 or PERIOD
        if self._is_demand and period < PERIOD:
            raise BadInput(
                f"is due every {period * 1000:g} ms, and vitl sends at most every {PERIOD * 1000:g} ms. "
                f"If the car accepts that, give period = {PERIOD}"
            )
        if self.options.timeout and self.options.timeout < 2 * period:
            raise BadInput(f"timeout must be at least two periods, {2 * period:g} s")
        return period

    def _counts(self) -> int:
        limit = self.options.counter_max
        if not self.counter:
            if limit:
                raise BadInput("counter_max needs counter, the name of the signal")
            return 1
        if self.counter.is_float or not 1 <= (limit or self.counter.high) <= self.counter.bits[1]:
            raise BadInput(f"{self.counter.name} cannot count to {limit or 1}. Check counter_max")
        return int(limit or self.counter.high) + 1

    def _place(self, binder: Binder, message: Message) -> None:
        flexray = binder.bus.flexray
        if not flexray:
            if self.length > CLASSIC_LENGTH and self.length not in FD_LENGTHS:
                raise BadInput(f"no CAN frame has {self.length} bytes. Mend its length in the DBC")
            fd = message.is_fd or self.length > CLASSIC_LENGTH
            self.blank = Frame(message.frame_id, bytes(self.length), message.is_extended_frame, fd)
            return
        slot = next((s for name, s in flexray.slots.items() if name.lower() == self.name.lower()), None)
        if not slot:
            raise BadInput(f"has no slot. Add {self.name} = {{ slot = ... }} under [bus.flexray.slots]")
        size = flexray.payload or min(self.length + self.length % 2, 254)
        if size < self.length:
            raise BadInput(f"has {self.length} bytes, more than the payload of {size}")
        if slot.repetition * flexray.cycle > self.period + 1e-9:
            raise BadInput(
                f"its slot comes every {slot.repetition * flexray.cycle:g} s, less often than its period of "
                f"{self.period:g} s. Lower the repetition, or give a longer period"
            )
        self._cycle_time = flexray.cycle
        self.resent = slot.repetition * flexray.cycle < self.period - 1e-9
        self.blank = Frame(
            slot.slot, bytes(size), channel=slot.channel, cycle=slot.base_cycle, repetition=slot.repetition
        )

    def _pages(self, binder: Binder, message: Message, constants: Raw) -> list[Page]:
        mapped = [field for field in binder.fields.values() if field.message is message]
        dropped = {binder.dbc.find(f"{self.name}.{name}")[1] for name in self.options.drop}
        if used := dropped & {field.signal.name for field in mapped}:
            raise BadInput(f"{min(used)} is both mapped and dropped. Choose one")
        selections = _selections(mapped, constants)
        if self._is_demand and len(selections) > 1:
            first, second = (", ".join(f"{n} = {v:g}" for n, v in s.items()) for s in selections[:2])
            raise BadInput(f"its signals need both {first} and {second}. Map signals of one setting")
        measured = {port.field.name for _, port in binder.ports if isinstance(port, Measure)}
        # A demand states every signal, since zero bits need not be neutral. Of a report, few are read.
        everything = [Field(message, s) for s in message.signals if s.name not in dropped and s.scale]
        pages = []
        for selection in selections:
            setting = {f.name: f.resting for f in everything if f.signal.is_multiplexer} | selection
            fields = [
                field
                for field in everything
                if (self._is_demand or field.name in binder.fields or field.name in selection)
                and _is_present(field, setting)
            ]
            resting = {field.name: selection.get(field.name, field.resting) for field in fields}
            measures = tuple(field for field in fields if field.name in measured)
            pages.append(Page(selection, resting, _codec(message, fields), measures))
        return pages


def _multiplexers(field: Field) -> dict[str, list[int]]:
    """The values that each multiplexer above a signal must have for the signal to be there."""
    needs: dict[str, list[int]] = {}
    signal, message = field.signal, field.message
    while signal.multiplexer_ids and (name := signal.multiplexer_signal):
        if f"{message.name}.{name}" in needs:
            break
        needs[f"{message.name}.{name}"] = signal.multiplexer_ids
        signal = message.get_signal_by_name(name)
    return needs


def _is_present(field: Field, setting: Raw) -> bool:
    return all(setting.get(name) in values for name, values in _multiplexers(field).items())


def _selections(mapped: list[Field], constants: Raw) -> list[Raw]:
    """The fewest settings of the multiplexers that bring every mapped signal."""
    selections = [
        {f.name: constants[f.name] for f in mapped if f.signal.is_multiplexer and f.name in constants}
    ]
    for needs in sorted(map(_multiplexers, mapped), key=lambda needs: sum(map(len, needs.values()))):
        fitting = (s for s in selections if all(s.get(name, ids[0]) in ids for name, ids in needs.items()))
        selection = next(fitting, None)
        if selection is None:
            selections.append(selection := {})
        for name, ids in needs.items():
            selection.setdefault(name, ids[0])
    return selections


def _codec(message: Message, fields: list[Field]) -> Message:
    """A message of these signals alone, strictly checked, which takes and gives raw values."""

    def of(*chosen: Field) -> Message | None:
        signals = [
            Signal(
                field.name,
                field.signal.start,
                field.signal.length,
                field.signal.byte_order,
                field.signal.is_signed,
                conversion=BaseConversion.factory(is_float=field.is_float),
            )
            for field in chosen
        ]
        try:
            return Message(0, message.name, message.length, signals, strict=True)
        except Error:
            return None

    if codec := of(*fields):
        return codec
    if outside := next((field for field in fields if not of(field)), None):
        raise BadInput(f'{outside.name} lies outside the message. Mend the DBC, or give drop = ["..."]')
    first, second = (f.signal.name for f in next(p for p in combinations(fields, 2) if not of(*p)))
    raise BadInput(f'{first} and {second} overlap in the DBC. Leave out the unused one: drop = ["{first}"]')


def _whole_byte(field: Field) -> int:
    signal = field.signal
    first_bit = 0 if signal.byte_order == "little_endian" else 7
    if signal.length != 8 or signal.start % 8 != first_bit or signal.multiplexer_ids:
        raise BadInput(f"{field.name} is not one whole byte of every frame, as a checksum must be")
    return signal.start // 8
