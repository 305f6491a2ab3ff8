"""Cases of the Trajectory Planning Competition for Automated Parking (TPCAP).

A case is one list of numbers: the start and the goal (x, y, heading in radians), the number of
obstacles, each one's number of vertices, then all x, y pairs.
"""

import csv
import math
import re
from pathlib import Path
from typing import Any

from vitl.model.documents import Document
from vitl.model.errors import BadInput
from vitl.model.limits import MAX_VALUES
from vitl.model.schema import plain_minus
from vitl.model.text import read_text
from vitl.model.validation import MAX_MISTAKES_SHOWN

_NUMBER = re.compile(r"[-+]?(?:[0-9]++[.,]?[0-9]*+|[.,][0-9]++)(?:[eE][-+]?[0-9]++)?")
_HEAD = 7  # numbers before the vertex counts


def read_tpcap(path: Path) -> Document:
    """The case in the keys of a scene file. Raises BadInput."""
    text = plain_minus(read_text(path))
    if sum(text.count(separator) for separator in ",; \t\n") - text.count(", ") > MAX_VALUES:
        raise BadInput(f"{path}: more values than the limit of {MAX_VALUES:,}. Leave out what is far away.")
    lines = _data_lines(text)
    text = "\n".join(lines)
    spaced = re.search(r"[0-9] +[-+.0-9]", text)
    delimiter = next((mark for mark in ";\t" if mark in text), " " if spaced else ",")
    # One value a line, with decimal commas, looks like two a line. The counts tell which it is.
    delimiters = (
        [";", ","] if delimiter == "," and all(line.count(",") < 2 for line in lines) else [delimiter]
    )
    tables, errors = [], []
    for each in delimiters:
        try:
            tables.append(_scene_keys(path, _numbers(path, lines, each)))
        except BadInput as error:
            errors.append(error)
    if not tables:
        raise errors[0]
    if tables[0] != tables[-1]:
        raise BadInput(f"{path}: a comma may be a decimal mark or a separator here. Write decimal points.")
    return Document(path, tables[0])


def _data_lines(text: str) -> list[str]:
    """The lines, less all that says nothing of the separator. They keep their places, for messages."""
    lines = [line.rstrip("; \t") for line in re.sub(r",[ \t]+", ",", text).split("\n")]
    for i, line in enumerate(lines):
        cells = (cell.strip(' "') for cell in re.split(r"[,;\t]", line))
        if any(map(_NUMBER.fullmatch, cells)) or re.match(r"\W*+\d", line):
            break
        lines[i] = ""  # a title, column names or a spreadsheet's "sep=;"
    # A spreadsheet that expects semicolons takes a row of commas for one cell, and may save it in quotes.
    return [line[1:-1] if line.count(",") > 1 and re.fullmatch('"[^"]*"', line) else line for line in lines]


def _numbers(path: Path, lines: list[str], delimiter: str) -> list[float]:
    cells: list[str] = []
    mistakes = []
    for line_number, line in enumerate(lines, 1):
        try:
            row = [
                cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            ]
        except csv.Error:
            raise BadInput(
                f"{path}, line {line_number}: not a row of numbers. Separate them with commas."
            ) from None
        for column, cell in enumerate(row, 1):
            if cell and not _NUMBER.fullmatch(cell):
                mistakes.append(
                    f"{path}, line {line_number}, value {column}: {cell[:40]!r} is not a number. "
                    "Write it plainly, such as -2.5."
                )
        cells += filter(None, row)
    if mistakes:
        raise BadInput("\n".join(mistakes[:MAX_MISTAKES_SHOWN]))
    comma, point = (next((cell for cell in cells if mark in cell), None) for mark in ",.")
    if comma and point:
        raise BadInput(
            f"{path}: has both {comma[:40]} and {point[:40]}. Use one decimal mark, and no grouping."
        )
    return [float(cell.replace(",", ".")) for cell in cells]


def _scene_keys(path: Path, values: list[float]) -> dict[str, Any]:
    if len(values) < _HEAD:
        raise BadInput(
            f"{path}: holds {len(values)} numbers. A TPCAP case begins with {_HEAD}: "
            "the start's x, y and heading, the goal's, and the number of obstacles."
        )
    count = _count(path, values, _HEAD - 1, "the number of obstacles", least=0)
    sizes = [
        _count(path, values, _HEAD + i, f"obstacle {i + 1}'s number of vertices", 2) for i in range(count)
    ]
    expected = _HEAD + count + 2 * sum(sizes)
    if len(values) != expected:
        raise BadInput(
            f"{path}: holds {len(values)} numbers, but {count} obstacles with {sum(sizes)} vertices make "
            f"{expected}. Look for a lost value, or for decimal commas between commas."
        )
    rest = iter(values[_HEAD + count :])
    rings = [[(next(rest), next(rest)) for _ in range(size)] for size in sizes]
    start, goal = ({"x": x, "y": y, "heading_deg": math.degrees(a)} for x, y, a in (values[:3], values[3:6]))
    obstacles = [{"polygon" if len(set(ring)) > 2 else "line": ring} for ring in rings]
    return {"vehicle": "tpcap", "start": start, "goal": goal, "obstacle": obstacles}


def _count(path: Path, values: list[float], index: int, meaning: str, least: int) -> int:
    value = values[index] if index < len(values) else math.nan
    if not (value.is_integer() and least <= value <= len(values)):
        raise BadInput(
            f"{path}, value {index + 1}: {value:g} cannot be {meaning}. "
            "Look for a lost value, or for decimal commas between commas."
        )
    return int(value)
