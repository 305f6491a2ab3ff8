"""The `[bus]` table of a profile: which signals carry the demands and the reports."""

from typing import Literal

from vitl.model.schema import Table


class SignalMap(Table):
    dbc: str = "vitl.dbc"
    mode: Literal["accel", "speed", "pedal"] = "accel"
