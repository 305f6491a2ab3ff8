"""Checking a document against its schema, and wording every mistake for the person who typed it."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from vitl.model.documents import Document
from vitl.model.errors import BadInput
from vitl.model.schema import suggestion
from vitl.model.text import printable

Model = TypeVar("Model", bound=BaseModel)
Place = tuple[int | str, ...]
MAX_MISTAKES_SHOWN = 30

_WORDING = {
    "missing": "is missing. Add it",
    "finite_number": "must be a finite number",
    "float_parsing": "must be a plain number, such as 2.5",
    "float_type": "must be a plain number, such as 2.5",
    "model_type": "must be a table of keys and values",
    "dict_type": "must be a table of keys and values",
    "tuple_type": "must be a list in square brackets",
    "list_type": "must be a list in square brackets",
    "string_type": "must be text in quotes",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
}


def validate(schema: type[Model], document: Document, found: Sequence[str] = ()) -> Model:
    """The document as a `schema`. Raises BadInput with all its mistakes, after those already `found`."""
    mistakes = list(found)
    try:
        model = schema.model_validate(document.table)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
        for error in errors[:MAX_MISTAKES_SHOWN]:
            mistakes.append(describe(document, error["loc"], _wording(schema, error)))
        if len(errors) > MAX_MISTAKES_SHOWN:
            mistakes.append(f"{document.path}: and {len(errors) - MAX_MISTAKES_SHOWN} more mistakes.")
    if mistakes:
        raise BadInput("\n".join(dict.fromkeys(mistakes)))
    return model


def validate_flags(schema: type[Model], **flags: Any) -> Model:
    """Command-line flags as a `schema`. Raises BadInput that names each wrong flag."""
    try:
        return schema.model_validate(flags)
    except ValidationError as failure:
        lines = (f"--{str(e['loc'][0]).replace('_', '-')}: {_wording(schema, e)}." for e in failure.errors())
        raise BadInput("\n".join(lines)) from None


def describe(document: Document, place: Place, problem: str) -> str:
    """One mistake as `file, line 3: key: problem`. Items of a list count from 1."""
    line = _line_of(document.text, place)
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in place).lstrip(".")
    parts = (f"{document.path}, line {line}" if line else str(document.path), key[:200], problem)
    return printable(": ".join(filter(None, parts)) + ("" if problem.endswith((".", "?")) else "."))


def _wording(schema: type[BaseModel], error: Any) -> str:
    kind, value = error["type"], error["input"]
    if kind == "extra_forbidden":
        key, known = str(error["loc"][-1]), _keys_at(schema, error["loc"][:-1])
        advice = suggestion(key, known)
        if key in schema.model_fields and not isinstance(value, dict | list):
            advice += " If it is meant for the whole file, move it above the first [table]."
        return f"unknown key. {advice}"
    if kind == "value_error":
        return str(error["ctx"]["error"])
    wording = _WORDING.get(kind) or error["msg"].replace("Input should", "must")
    too_long = isinstance(value, dict | list | tuple) or (isinstance(value, int) and abs(value) > 1e40)
    return wording if too_long else f"{wording}, not {repr(value)[:40]}"


def _keys_at(schema: type[BaseModel], place: Place) -> list[str]:
    for step in place:
        if step in schema.model_fields:
            schema = next(_tables_in(schema.model_fields[str(step)].annotation), schema)
    return list(schema.model_fields)


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _tables_in(argument)
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation


def _line_of(text: str, place: Place) -> int | None:
    """The line of the deepest header or key on the way to `place` in a TOML text."""
    place = tuple(step.lower() if isinstance(step, str) else step for step in place)
    best, depth = None, 0
    table: Place = ()
    seen: dict[Place, int] = {}
    statement = r"""(?m)^[ \t]*+(?:(\[\[?)([A-Za-z][\w. -]*+)\]|["']?([\w.-]++)["']?[ \t]*=)"""
    for match in re.finditer(statement, text):
        names = tuple(name.strip() for name in (match[2] or match[3]).lower().split("."))
        if match[1] == "[[":
            seen[names] = seen.get(names, -1) + 1
            here = table = (*names, seen[names])
        elif match[1]:
            here = table = (names[0], seen[names[:1]], *names[1:]) if names[:1] in seen else names
        else:
            here = (*table, *names)
        shared = min(len(here), len(place))
        if shared > depth and here[:shared] == place[:shared]:
            best, depth = match.start(), shared
    return None if best is None else text.count("\n", 0, best) + 1
