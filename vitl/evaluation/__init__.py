"""From run folders to errors, statistics, pictures, a report and exports.

The pictures and the report load matplotlib, so they are imported from their own modules:
`picture.save_picture` and `report.save_report`.
"""

from vitl.evaluation.evaluating import Evaluation, evaluate
from vitl.evaluation.results import Offset, RunResult
from vitl.evaluation.summary import Group

__all__ = ["Evaluation", "Group", "Offset", "RunResult", "evaluate"]
