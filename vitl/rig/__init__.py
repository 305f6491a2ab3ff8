"""The 50 Hz loop: clock, link, safety supervisor and recorder, for a dry run or a real car."""

from vitl.rig.dry import dry_run
from vitl.rig.operator import Operator
from vitl.rig.real import drive
from vitl.rig.session import RunResult
from vitl.rig.stop import Cause

__all__ = ["Cause", "Operator", "RunResult", "drive", "dry_run"]
