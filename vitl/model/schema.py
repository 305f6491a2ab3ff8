"""What every table in a file has in common: lenient spelling, strict meaning."""

import difflib
import re
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

MAX_NAME = 500  # characters

_MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-"))


def plain_minus(text: str) -> str:
    """The text with each typographic minus or dash as a plain one."""
    return text.translate(_MINUS_SIGNS)


def as_number(value: Any) -> Any:
    """A value made ready to be read as a number, which may stand in quotes."""
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    if not isinstance(value, str):
        return value
    text = plain_minus(value).strip()
    if re.fullmatch(r"[-+]?\d+,\d+", text):
        raise ValueError(f"write {text.replace(',', '.')} with a decimal point, not a comma")
    return text


Number = Annotated[float, BeforeValidator(as_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(as_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(as_number)]
Integer = Annotated[int, BeforeValidator(as_number)]
Name = Annotated[str, Field(max_length=MAX_NAME, coerce_numbers_to_str=True)]


def suggestion(word: str, known: list[str]) -> str:
    """A sentence that offers the likely meaning of a wrong key or name, or else the choices."""
    word = word.lower()
    longer = [key for key in known if len(word) > 2 and key.lower().startswith(word)]
    by_case = {key.lower(): key for key in known}
    close = longer or [by_case[key] for key in difflib.get_close_matches(word, by_case, n=1)]
    if close:
        return f"Did you mean {close[0]}?"
    return f"Choose from {', '.join(known[:20])}{', ...' if len(known) > 20 else ''}."


class Table(BaseModel):
    """A frozen table of a file. Keys and choices match in any letter case; an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _in_any_case(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        folded = {}
        for typed, value in table.items():
            key = str(typed).strip().lower()
            if key in folded:
                raise ValueError(f"{key} is given twice, in different letter case. Keep one")
            field = cls.model_fields.get(key)
            if field and isinstance(value, str) and get_origin(field.annotation) is Literal:
                choices = {str(choice).lower(): choice for choice in get_args(field.annotation)}
                value = choices.get(value.strip().lower(), value)
            folded[key] = value
        return folded
