"""Small files to vary."""

import pytest

from vitl.model.errors import BadInput

SCENE = """\
name = "Café bay"
vehicle = "zoe"

[start]
x = -1.5
y = 0.25
heading_deg = 30.1

[slot]
corners = [[8, -2], [10.6, -2], [10.6, -7], [8, -7]]
walls = false
enter = "backward"

[[obstacle]]
name = "van"
box = { x = 6.5, y = -4.5, length = 4.5, width = 1.8, heading_deg = 90 }
[[obstacle]]
polygon = [[0, 5], [20, 5], [20, 6], [0, 6]]
[[obstacle]]
circle = { x = 14, y = 1, radius = 0.2 }
[[obstacle]]
line = [[-5, -2], [4, -2]]

[site]
lat = 35.5
lon = 139.7
"""

PROFILE = """\
name = "Škoda"
width = 1.8
front = 3.6
rear = 0.9
wheelbase = 2.7
max_steer_deg = 32.5

[dynamics]
steer_offset_deg = -0.2

[gnss]
quality = "float"
"""

TPCAP = "-1.5,0.25,0.5,12.5,-3.5,7.0,2,3,4,0,5,4.5,5,2,7.5,6,-6,9,-6,9,-8.25,6,-8.25\r\n"

SAVED_AS = {
    "utf-8": lambda text: text.encode(),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with a mark": lambda text: text.encode("utf-16"),
    "utf-16 big-endian with a mark": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16 little-endian": lambda text: text.encode("utf-16-le"),
    "utf-16 big-endian": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "ctrl-z": lambda text: text.encode() + b"\x1a",
    "typographic minus": lambda text: text.replace(" -", " \u2212").replace("[-", "[\u2013").encode(),
}


def written(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def edited(text, old, new):
    assert old in text
    return text.replace(old, new)


def refusal(load, path):
    """The message with which a file is refused. It always names the file."""
    with pytest.raises(BadInput) as caught:
        load(path)
    assert path.name in str(caught.value)
    return str(caught.value)
