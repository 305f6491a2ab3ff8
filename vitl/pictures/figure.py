"""Making and saving figures, without pyplot and so without a window or global figures."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import matplotlib
from matplotlib.figure import Figure

from vitl.model.errors import BadInput
from vitl.model.storage import replacing
from vitl.model.text import printable

DPI = 110
SUFFIXES = (".png", ".svg", ".pdf")


def new_figure(width: float, height: float, layout: Literal["constrained"] | None = "constrained") -> Figure:
    """A figure of this size in inches, on which a `$` in a user's text is a dollar sign."""
    # Each text reads these settings when it is made, which may be as late as the drawing.
    matplotlib.rcParams.update({"text.parse_math": False, "text.usetex": False})
    return Figure(figsize=(width, height), dpi=DPI, layout=layout)


def label(text: str, width: int = 40) -> str:
    """A user's text, fit for a picture: one line of at most `width` characters."""
    text = printable(text)
    return text if len(text) <= width else text[: width - 1] + "\N{HORIZONTAL ELLIPSIS}"


def check_picture_name(path: Path) -> None:
    """Raises BadInput unless the name ends as a picture's does."""
    if path.suffix.lower() not in SUFFIXES:
        raise BadInput(f"{path}: not the name of a picture. End it in .png, .svg or .pdf.")


@contextmanager
def missing_glyphs_allowed() -> Iterator[None]:
    """A character that the font lacks is drawn as a box, without a warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing|.*does not support .* natively")
        yield


def save_figure(figure: Figure, path: Path) -> None:
    """Write PNG, SVG or PDF, by the name's ending, atomically. Raises BadInput."""
    check_picture_name(path)
    with replacing(path) as scratch, missing_glyphs_allowed():
        figure.savefig(scratch, format=path.suffix[1:].lower())
