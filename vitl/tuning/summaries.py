"""A calibration and a rehearsal as plain values, for JSON and for tables."""

import math
from typing import Any

import numpy as np

from vitl.model.pose import Floats
from vitl.tuning.calibration import Calibration
from vitl.tuning.rehearsal import Drive, Rehearsal

_ERRORS = {"longitudinal": 1.0, "lateral": 1.0, "heading_deg": math.degrees(1)}


def calibration_summary(calibration: Calibration) -> dict[str, Any]:
    return {
        "runs": [str(folder) for folder in calibration.runs],
        "simulated": calibration.simulated,
        "dynamics": {key: estimate._asdict() for key, estimate in calibration.estimates.items()},
        "warnings": list(calibration.warnings),
    }


def rehearsal_summary(rehearsal: Rehearsal) -> dict[str, Any]:
    drives, errors = rehearsal.drives, rehearsal.final_errors
    spreads = {key: _spread(errors[:, i] * factor) for i, (key, factor) in enumerate(_ERRORS.items())}
    return {
        "simulated": True,
        "cars": len(drives),
        "passed": rehearsal.passed,
        "too_tight": rehearsal.too_tight,
        "completed": len(errors),
        "touch_share": sum(drive.touched for drive in drives) / len(drives),
        "too_tight_share": sum(drive.too_tight for drive in drives) / len(drives),
        "final_error": spreads if len(errors) else None,
        "min_clearance": _clearance(rehearsal.closest),
        "nearest": rehearsal.closest.nearest,
        "max_straying": rehearsal.straying,
        "margin": rehearsal.plan.options.margin,
        "advised_margin": rehearsal.advised_margin,
        "drives": [_drive(drive) for drive in drives],
    }


def _spread(errors: Floats) -> dict[str, float]:
    """The 95th percentile and the worst are of the size, whatever the sign."""
    if not len(errors):
        return {}
    sizes = np.abs(errors)
    values = {
        "mean": errors.mean(),
        "sigma": errors.std(),
        "p95": np.percentile(sizes, 95),
        "worst": sizes.max(),
    }
    return {key: float(value) for key, value in values.items()}


def _clearance(drive: Drive) -> float | None:
    return drive.clearance if drive.nearest else None


def _drive(drive: Drive) -> dict[str, Any]:
    error = {key: value * factor for (key, factor), value in zip(_ERRORS.items(), drive.error, strict=True)}
    return {
        "car": drive.car,
        "seed": drive.seed,
        "outcome": "aborted" if drive.cause else "completed",
        "reason": drive.reason,
        "final_error": None if drive.cause else error,
        "inside_slot": drive.inside_slot,
        "min_clearance": _clearance(drive),
        "touched": drive.touched,
    }
