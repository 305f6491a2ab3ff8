"""Text as people save it, and text made safe to show."""

import codecs
import re
import sys
import unicodedata
import warnings
from pathlib import Path

from vitl.model.errors import BadInput, VitlWarning
from vitl.model.limits import MAX_FILE_BYTES

# Code pages agree on ASCII, so a wrong guess can alter a name's letters but never a number.
CODE_PAGE = "mbcs" if sys.platform == "win32" else "windows-1252"

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES, *, shown: bool = False) -> str:
    """The file's text with plain line ends, whatever its encoding. Raises BadInput.

    Where its words will be `shown`, a code page that had to be guessed gives a VitlWarning.
    """
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise BadInput(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise BadInput(f"{path}: cannot be read ({error.strerror}). Name a readable file.") from None
    if len(data) > max_bytes:
        raise BadInput(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB. Is it the right file?")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, errors="replace" if encoding == CODE_PAGE else "strict")
    except UnicodeDecodeError as error:
        raise BadInput(f"{path}: byte {error.start} is not {error.encoding}. Save it as UTF-8.") from None
    if "\0" in text:
        raise BadInput(f"{path}: not a text file. Save it as plain text, in UTF-8.")
    if shown and encoding == CODE_PAGE:
        advice = "If a name looks wrong, save the file as UTF-8."
        warnings.warn(f"{path}: not UTF-8, so read as {CODE_PAGE}. {advice}", VitlWarning, stacklevel=2)
    # Old DOS editors end a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Keys and numbers are ASCII, so in UTF-16 without a mark every other byte is zero.
    for zeros, encoding in ((data[1::2], "utf-16-le"), (data[0::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    try:
        data.decode()
    except UnicodeDecodeError:
        return CODE_PAGE
    return "utf-8"


def printable(text: object) -> str:
    """One line with no control characters, which could steer a terminal or break a label."""
    return "".join(
        char if char.isprintable() else " " if char.isspace() else ascii(char)[1:-1] for char in str(text)
    )


def slug(name: str) -> str:
    """A short piece of a file name that is safe on every system."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", plain.lower())[:40].strip("-") or "scene"


def spreadsheet_cell(text: str) -> str:
    """Text that a spreadsheet shows and never runs as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
