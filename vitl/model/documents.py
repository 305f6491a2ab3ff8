"""TOML and JSON files, parsed into plain tables."""

import json
import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vitl.model.errors import BadInput
from vitl.model.limits import MAX_NESTING, MAX_PLAN_BYTES, MAX_VALUES
from vitl.model.schema import plain_minus
from vitl.model.text import read_text

# Strings and comments, which are left as typed. An unclosed string runs on, so that a scan is linear.
_VERBATIM = re.compile(
    r"""(?=["'\#])"""  # a quick test that most characters fail
    r"""("{3}(?:\\.|[^\\])*?(?:"{3,5}|\Z)|'{3}.*?(?:'{3,5}|\Z)|"(?:\\.|[^"\\\n])*+"?|'[^'\n]*+'?|\#[^\n]*)""",
    re.DOTALL,
)
_ODD_SPACES = str.maketrans(dict.fromkeys("\u00a0\u2007\u2009\u202f\u200b", " "))


@dataclass(frozen=True)
class Document:
    """A parsed file. The text is kept to name the line of a mistake."""

    path: Path
    table: dict[str, Any]
    text: str = ""


def read_toml(path: Path) -> Document:
    """Raises BadInput."""
    text = _tidy_and_bounded(path, read_text(path, shown=True), MAX_VALUES)
    text = _headers_in_one_case(text)
    try:
        return Document(path, tomllib.loads(text), text)
    except ValueError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        if not place:
            raise BadInput(f"{path}: {error}. Close every bracket and quote.") from None
        line = text.split("\n")[int(place[1]) - 1].strip()
        what = str(error).removesuffix(place[0])
        raise BadInput(
            f"{path}, line {place[1]}: {what} in `{line[:80]}`. {_syntax_advice(what, line)}"
        ) from None


def tidy_toml(text: str) -> str:
    """Mend, outside strings and comments, what word processors do to minus signs, spaces and booleans."""
    if text.isascii() and not re.search(r"=[ \t]*[TtFf][A-Za-z]{3}", text):
        return text
    parts = _VERBATIM.split(text)
    for i in range(0, len(parts), 2):
        code = parts[i] if parts[i].isascii() else plain_minus(parts[i]).translate(_ODD_SPACES)
        parts[i] = re.sub(r"(?i)=[ \t]*(true|false)\b", lambda match: match[0].lower(), code)
    return "".join(parts)


def read_json(path: Path, newest_format: int) -> Document:
    """A JSON object whose `format` this release can read. Raises BadInput."""
    text = _tidy_and_bounded(path, read_text(path, MAX_PLAN_BYTES, shown=True), 2 * MAX_VALUES)
    try:
        table = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise BadInput(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Name a file that vitl wrote, or write it again."
        ) from None
    except ValueError as error:
        raise BadInput(f"{path}: {error}.") from None
    if not isinstance(table, dict):
        raise BadInput(f"{path}: holds no JSON object. Name a file that vitl wrote.")
    document = Document(path, table)
    require_format(document, newest_format)
    return document


def require_format(document: Document, newest: int) -> None:
    """Raises BadInput for a file from a newer release, before its keys are found to be unknown."""
    for key, value in document.table.items():
        with suppress(TypeError, ValueError, OverflowError):  # What is no number is worded with the rest.
            if key.strip().lower() == "format" and (found := float(value)) > newest:
                raise BadInput(
                    f"{document.path}: format {found:g} is newer than this vitl reads ({newest}). "
                    "Upgrade vitl."
                )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"{key} is given twice. Keep one")
        table[key] = value
    return table


def _tidy_and_bounded(path: Path, text: str, max_values: int) -> str:
    # Counting marks is instant, where parsing so many values would take gigabytes.
    if sum(map(text.count, ",=#")) + sum(map(text.count, "\"'")) // 2 > max_values:
        raise BadInput(f"{path}: more values than the limit of {max_values:,}. Leave out what is far away.")
    text = tidy_toml(text)
    _limit_nesting(path, text)
    return text


def _headers_in_one_case(text: str) -> str:
    """[[Obstacle]] and [[obstacle]] must make one list, and [Obstacle.box] belong to its last item."""
    lists = {name.lower() for name in re.findall(r"(?m)^[ \t]*+\[\[[ \t]*+([A-Za-z_]++)[ \t]*+\]\]", text)}
    first_name = r"(?m)^[ \t]*+\[\[?[ \t]*+([A-Za-z_]++)(?=[ \t]*+[.\]])"
    return re.sub(first_name, lambda match: match[0].lower() if match[1].lower() in lists else match[0], text)


def _limit_nesting(path: Path, text: str) -> None:
    code = _VERBATIM.sub("s", text)
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", code):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_NESTING:
            break
    dotted_key = rf"\.(?:[\w \t-]++\.){{{MAX_NESTING}}}"
    if depth > MAX_NESTING or re.search(dotted_key, code):
        raise BadInput(f"{path}: nested deeper than the limit of {MAX_NESTING}. Is it the right file?")


def _syntax_advice(what: str, line: str) -> str:
    if "twice" in what or "overwrite" in what or "Duplicate" in what:
        return "Give each key once. Each obstacle begins with [[obstacle]], in double brackets."
    if re.search("[\u201c\u201d\u201e\u2018\u2019]", line):
        return 'Use straight quotes: "like this".'
    if "\\" in line:
        return "Write a Windows path with forward slashes, or in 'single quotes'; save the file as UTF-8."
    if line.count("{") > line.count("}"):
        return "Keep all from { to } on one line."
    if re.search(r"[=\[,] *[-+]?(?:\.\d|\d+\.(?!\d))|= *[-+]?0\d", line):
        return "Write numbers as 0.5, 5 and 90, not as .5, 5. and 090."
    if re.search(r"\d,\d", line):
        return "Write numbers with a decimal point: 2.5, not 2,5."
    return 'Write key = value, with "text" in quotes, numbers without units, and commas inside brackets.'
