"""Fitting a profile to a car's logs, and trying a plan on many cars that are like it."""

from vitl.tuning.calibration import Calibration, Estimate, calibrate
from vitl.tuning.calibration_file import save_calibration
from vitl.tuning.rehearsal import Drive, Rehearsal, rehearse

__all__ = ["Calibration", "Drive", "Estimate", "Rehearsal", "calibrate", "rehearse", "save_calibration"]
