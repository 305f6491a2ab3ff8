"""Writing `[site]` into a scene file, with its comments, encoding and line ends kept."""

import re
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from vitl.model.documents import read_toml, tidy_toml
from vitl.model.errors import BadInput
from vitl.model.scene import Site
from vitl.model.storage import replacing
from vitl.model.text import read_text

_ENCODINGS = ("utf-8", "cp1252", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_BYTE_ORDER_MARK, _DOS_END = "\ufeff", "\x1a"


def write_site(path: Path, site: Site, replace: bool = False) -> None:
    """Raises BadInput and leaves the file alone if it has a site already, unless told to `replace` it."""
    before = read_toml(path).table
    key = _spelling(before, "site")
    if key in before and not replace:
        raise site_exists(path)
    original, encoding = _as_saved(path)
    line_end = match[0] if (match := re.search(r"\r*\n|\r", original)) else "\n"
    text = re.sub(r"\r+\n|\r", "\n", original).lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END)
    try:
        text = _with_site(tidy_toml(text), key, site)
    except TOMLKitError as error:
        raise BadInput(f"{path}: cannot be edited ({error}). Type the site into it yourself.") from None
    mark = _BYTE_ORDER_MARK if original.startswith(_BYTE_ORDER_MARK) else ""
    with replacing(path) as scratch:
        scratch.write_bytes((mark + text.replace("\n", line_end)).encode(encoding, "surrogateescape"))
        if not _differs_by_site_only(before, scratch, key, site):
            raise BadInput(f"{path}: cannot be edited safely. Type the site into it yourself.")


def site_exists(path: Path) -> BadInput:
    return BadInput(f"{path}: has a [site] already. Pass --replace to survey it again.")


def _spelling(table: dict[str, Any], key: str) -> str:
    return next((typed for typed in table if typed.strip().lower() == key), key)


def _as_saved(path: Path) -> tuple[str, str]:
    """The text, and an encoding that gives its bytes back, even where the code page was guessed wrong."""
    words, data = read_text(path).split(), path.read_bytes()
    for encoding in _ENCODINGS:
        if data.decode(encoding, "replace").strip(_BYTE_ORDER_MARK + _DOS_END).split() == words:
            return data.decode(encoding, "surrogateescape"), encoding
    return read_text(path), "utf-8"


def _with_site(text: str, key: str, site: Site) -> str:
    document = tomlkit.parse(text if text.endswith("\n") else text + "\n")
    if key not in document:
        document[key] = tomlkit.table()
    for name, value in site.model_dump().items():
        table: Any = document[key]
        table[_spelling(table, name)] = value
    return tomlkit.dumps(document)


def _differs_by_site_only(before: dict[str, Any], path: Path, key: str, site: Site) -> bool:
    try:
        after = read_toml(path).table
        written = Site.model_validate(after.pop(key, None))
    except (BadInput, ValueError):
        return False
    return written == site and after == {name: value for name, value in before.items() if name != key}
