"""A summary as the table that people read."""

from typing import NamedTuple

from vitl.bench.published import SAVINGS
from vitl.bench.summary import Row


class Column(NamedTuple):
    heading: str
    key: str
    form: str = ""
    scale: float = 1


def _milliseconds(heading: str, key: str, form: str = ".1f") -> Column:
    return Column(f"{heading}\n(ms)", key, form, 1000)


_FAILED = Column("failed\n(%)", "failed_percent", ".2f")
_LENGTH = Column("length\n(m)", "length_mean", ".2f")
_CHANGES = Column("changes", "direction_changes_mean", ".2f")
_RATIOS = Column("first\n/ peer", "first_path_ratio", ".3f"), Column("total\n/ peer", "total_ratio", ".3f")
_COLUMNS = {
    "simple": (
        Column("cars", "group"),
        Column("planner", "planner"),
        _FAILED,
        Column("publ.\n(%)", "published_failed_percent", ".2f"),
        _milliseconds("time", "total_mean"),
        _milliseconds("publ.", "published_total_mean", ".0f"),
        _LENGTH,
        Column("publ.\n(m)", "published_length_mean", ".2f"),
        _CHANGES,
    ),
    "ablation": (
        Column("scenes", "group"),
        Column("variant", "planner"),
        _FAILED,
        _LENGTH,
        _milliseconds("time", "total_mean"),
        Column("length\nsaved (%)", "length_saved_percent", ".1f"),
        Column("time\nsaved (%)", "time_saved_percent", ".1f"),
        Column("iterations\nsaved (%)", "iterations_saved_percent", ".1f"),
    ),
    "scenes": (
        Column("scene", "group"),
        Column("planner", "planner"),
        Column("runs", "runs"),
        Column("solved", "solved"),
        _milliseconds("first", "first_path_median", ".2f"),
        _milliseconds("total", "total_median", ".2f"),
        _LENGTH,
        _CHANGES,
    ),
}
LEGENDS = {
    "simple": "Means over the solved scenes. publ.: the paper's own figure, to a slot and on its laptop.",
    "ablation": "Means over four scenes of ours. Saved: against OSP-WK. Iterations: until no run fails.",
    "scenes": "Times are medians, and length and direction changes are means, over the solved runs.",
}


def table(kind: str, summary: list[Row]) -> tuple[list[str], list[list[str]]]:
    """Headings and cells. The first two columns are text."""
    columns = _COLUMNS[kind] + (_RATIOS if "total_ratio" in summary[0] else ())
    rows = [row for row in summary if kind != "ablation" or row["group"] in SAVINGS]
    return [column.heading for column in columns], [
        [_cell(row, column) for column in columns] for row in rows
    ]


def _cell(row: Row, column: Column) -> str:
    value = row.get(column.key)
    return "-" if value is None else format(value * column.scale, column.form)
