"""A DBC file, handed to cantools one message at a time.

Many DBCs of real cars have a flaw somewhere. Only a flaw in a message that is used may refuse the file.
"""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from cantools.database import Database, Message

from vitl.model.errors import BadInput
from vitl.model.schema import plain_minus, suggestion
from vitl.model.text import printable, read_text

# Within the limit on a file's size, these bound the time and the memory that reading it takes.
MAX_LINES = 500_000
MAX_LINE_LENGTH = 1_000_000
MAX_MESSAGE_TEXT = 250_000  # characters that cantools must parse for one message: some 3,000 signals
MAX_MULTIPLEXER_VALUES = 65_536  # in the ranges of one message, each of which cantools spells out
_LOAD_COST = 200  # characters that take as long to parse as starting on a message does
_MAX_UNIT = 1_000  # characters

_ATTRIBUTES = ("GenMsgCycleTime", "GenSigStartValue", "VFrameFormat")
_ATTRIBUTE = rf'"({"|".join(_ATTRIBUTES)})"'
_KEYWORD = re.compile(r"(?i)((?:B[AOSU]|SG|CM|VAL|SIG|EV|NS)_[A-Z_]*|VERSION)(?=[\s:]|$)")
_MESSAGE = re.compile(r'BO_\s+"?([0-9]{1,10})"?\s+(\w+)\s*:\s*"?([0-9]*)"?(.*)')
_SIGNAL = re.compile(r"SG_\s+(\w+)")
_MULTIPLEXING = re.compile(r"(SG_ \w+) ([mM]\d+)?([mM]?) ?:")  # its multiplexer's value; is one itself
# cantools builds lists as long as a message's bits, and takes a negative start bit.
_SANE_SIZES = re.compile(r"BO_ \S+ \S+ \d{1,4} |SG_ [^:]*: ?\d{1,4} ?\| ?\d{1,4} ?@")
_RANGE = re.compile(r"\b(\d+) ?- ?(\d+)")
_DEFINITION = re.compile(rf"BA_DEF_(?:DEF_|\s+BO_|\s+SG_)\s+{_ATTRIBUTE}", re.IGNORECASE)
_ABOUT_MESSAGE = re.compile(
    rf"(?:VAL_|SIG_VALTYPE_|SG_MUL_VAL_|BA_\s+{_ATTRIBUTE}\s+(?:BO_|SG_))\s+(?P<id>[0-9]{{1,10}})\s(\s*\w*)",
    re.IGNORECASE,
)
_SPARE_SIGNALS = "VECTOR__INDEPENDENT_SIG_MSG"  # where CANdb++ keeps signals of no message

Statement = tuple[int, str]  # its first line's number, and its text


class Dbc:
    """Names match in any letter case."""

    def __init__(self, path: Path) -> None:
        """Raises BadInput."""
        self.path = path
        self.names: list[str] = []
        self._blocks: dict[str, list[tuple[int, list[Statement]]]] = defaultdict(list)
        self._homes: dict[str, list[tuple[str, str]]] = defaultdict(list)
        self._about: dict[int, list[Statement]] = defaultdict(list)
        self._definitions: list[Statement] = []
        self._loaded: dict[str, Message] = {}
        self._text_sizes: Counter[int | None] = Counter()  # by message id; None for what all messages share
        self._index(_lines(path))
        if not self.names:
            raise BadInput(f"{path}: defines no message (no BO_ line). Name a DBC file.")

    def _index(self, lines: list[str]) -> None:
        name, block = _SPARE_SIGNALS, list[Statement]()
        for line, statement in _statements(lines):
            if head := _MESSAGE.match(statement):
                name = head[2]
                block = [(line, f"BO_ {head[1]} {name}: {head[3]} {head[4].strip() or 'Vector__XXX'}")]
                if name.upper() != _SPARE_SIGNALS:
                    self.names.append(name)
                    self._blocks[name.lower()].append((int(head[1]), block))
            elif statement.startswith("BO_ "):
                name, block = _SPARE_SIGNALS, []  # its signals must not join the message before it
            elif (signal := _SIGNAL.match(statement)) and name.upper() != _SPARE_SIGNALS:
                block.append((line, _tidy_signal(statement)))
                self._homes[signal[1].lower()].append((name, signal[1]))
            elif _DEFINITION.match(statement):
                self._definitions.append((line, _tidy_attribute(statement)))
                self._text_sizes[None] += len(statement)
            elif about := _ABOUT_MESSAGE.match(statement):
                self._about[int(about["id"])].append((line, _tidy_attribute(statement)))
                self._text_sizes[int(about["id"])] += len(statement)

    def _text_size(self, frame_id: int, block: list[Statement]) -> int:
        return sum(len(text) for _, text in block) + self._text_sizes[frame_id] + self._text_sizes[None]

    @property
    def text_size(self) -> int:
        """How many characters it takes to load every message."""
        return sum(self._text_size(*each) + _LOAD_COST for blocks in self._blocks.values() for each in blocks)

    def message(self, name: str) -> Message:
        """Raises BadInput."""
        key = name.strip().lower()
        if key not in self._blocks:
            raise BadInput(f"{self.path.name} has no message {name}. {suggestion(name, self.names)}")
        if key not in self._loaded:
            (frame_id, block), *others = self._blocks[key]
            if others:
                line = others[0][1][0][0]
                raise BadInput(f"{self.path}, line {line}: {name} is defined twice. Keep one.")
            if self._text_size(frame_id, block) > MAX_MESSAGE_TEXT:
                raise BadInput(
                    f"{self.path}, line {block[0][0]}: the message takes over {MAX_MESSAGE_TEXT:,} "
                    "characters. Delete the signals and value tables that are not used."
                )
            self._loaded[key] = self._load(block, self._about[frame_id])
        return self._loaded[key]

    def find(self, name: str) -> tuple[Message, str]:
        """The message of `Signal` or `Message.Signal`, and the signal's own spelling. Raises BadInput."""
        within, _, signal = (part.strip() for part in name.rpartition("."))
        homes = self._homes.get(signal.lower(), [])
        if within:
            message = self.message(within)
            homes = [home for home in homes if home[0] == message.name]
        homes = [home for home in homes if home[1] == signal] or homes
        if not homes:
            known = [s.name for s in message.signals] if within else [h[0][1] for h in self._homes.values()]
            raise BadInput(f"{self.path.name} has no signal {name}. {suggestion(signal, known)}")
        if len(homes) > 1:
            raise BadInput(f"{len(homes)} signals are called {name}. Write one as {'.'.join(homes[0])}.")
        return self.message(homes[0][0]), homes[0][1]

    def _load(self, block: list[Statement], about: list[Statement]) -> Message:
        spelling = {match[1].lower(): match[1] for _, text in block if (match := _SIGNAL.match(text))}
        statements = [*block, *self._definitions]
        for line, text in about:
            match = _ABOUT_MESSAGE.match(text)
            assert match
            if name := spelling.get(match[3].strip().lower()):
                statements.append((line, f"{text[: match.start(3)]}{name}{text[match.end(3) :]}"))
            elif match[1] and match[1] != "GenSigStartValue":
                statements.append((line, text))
        # An attribute without its definition says nothing that can be trusted.
        defined = " ".join(text for _, text in self._definitions)
        statements = [s for s in statements if not s[1].startswith("BA_ ") or s[1].split()[1] in defined]
        roles = [(line, role) for line, text in block if (role := _MULTIPLEXING.match(text))]
        if not any(role[3] for _, role in roles) and (lines := [line for line, role in roles if role[2]]):
            raise BadInput(f"{self.path}, line {lines[0]}: is multiplexed, but no multiplexer is marked M.")
        if message := _parse(statements):
            return message
        first_bad = bisect_left(
            range(len(statements)), True, key=lambda i: not _parse(statements[: i + 1], block)
        )
        line, text = statements[min(first_bad, len(statements) - 1)]
        raise BadInput(
            f"{self.path}, line {line}: not valid in a DBC: {printable(text[:120])}. "
            "Mend the line. Numbers take a decimal point, and an id over 2047 needs 2147483648 added."
        )


def _parse(statements: list[Statement], block: list[Statement] | None = None) -> Message | None:
    """The one message of these statements. Given the whole `block`, a first part of it is judged alone."""
    lines = [text for _, text in statements]
    if not all(_SANE_SIZES.match(line) for line in lines if line.startswith(("BO_ ", "SG_ "))):
        return None
    ranges = " ".join(line for line in lines if line.startswith("SG_MUL_VAL_"))
    if sum(max(float(b) - float(a), 0) for a, b in _RANGE.findall(ranges)) > MAX_MULTIPLEXER_VALUES:
        return None
    if block and len(statements) <= len(block):
        lines = [re.sub(r"^(SG_\s+\w+)\s+\w+\s*:", r"\1 :", line) for line in lines]  # no multiplexer yet
    database = Database(strict=False)
    try:
        database.add_dbc_string("\n".join(['VERSION ""', *lines, ""]))
        return database.messages[0]
    except Exception:  # cantools lets errors of many kinds through on a malformed file
        return None


def _lines(path: Path) -> list[str]:
    text = plain_minus(read_text(path))
    if text.count("\n") > MAX_LINES:
        raise BadInput(f"{path}: has more than {MAX_LINES:,} lines. Delete the messages that are not used.")
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_LENGTH:
            raise BadInput(f"{path}, line {number}: longer than {MAX_LINE_LENGTH:,} characters. Is it a DBC?")
    return lines


def _statements(lines: list[str]) -> Iterator[Statement]:
    """Each statement but the comments, on one line, with its keyword in capitals."""
    start, parts, in_comment, quotes = 0, list[str](), False, 0
    for number, line in enumerate(lines, 1):
        line = " ".join(line.split())
        keyword = None if in_comment else _KEYWORD.match(line)
        if keyword:
            if parts:
                yield start, " ".join(parts)
            start, parts, quotes = number, [keyword[1].upper() + line[keyword.end() :]], 0
            in_comment = keyword[1].upper() == "CM_" and '"' in line
        elif parts and line and not line.startswith("//") and not parts[-1].endswith(";"):
            parts.append(line)
        if in_comment:
            parts = []
            quotes += line.count('"') - line.count('\\"')
            in_comment = not (re.search(r'" ?;$', line) or (quotes % 2 == 0 and line.endswith('"')))
    if parts:
        yield start, " ".join(parts)


def _tidy_signal(statement: str) -> str:
    numbers, bracket, rest = statement.partition("]")
    unit = re.match(r'\s*"(?:\\"|[^"])*"', rest[:_MAX_UNIT])
    numbers = re.sub(r"(?<![\d.])\.(?=\d)", "0.", numbers.replace('"', ""))
    if role := _MULTIPLEXING.match(numbers):
        numbers = f"{role[1]} {(role[2] or '').lower()}{role[3].upper()} :{numbers[role.end() :]}"
    return f"{numbers}{bracket}{unit[0]} Vector__XXX" if unit else statement


def _tidy_attribute(statement: str) -> str:
    for name in _ATTRIBUTES:
        statement = re.sub(f'(?i)"{name}"', f'"{name}"', statement)
    statement = re.sub(r"(?i) (bo_|sg_|int|float|hex|enum)(?= )", lambda m: m[0].upper(), statement, count=2)
    return statement if statement.endswith(";") else f"{statement};"
