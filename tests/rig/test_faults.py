"""One seeded moment of each fault. `python -m benchmarks.faults` runs twenty."""

import pytest

from tests.rig.faults import FAULTS, inject


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_answered_in_time_and_leaves_the_car_safe_and_the_log_readable(name, tmp_path):
    fault, outcome = FAULTS[name], inject(name, 1, tmp_path, soon=True)
    assert outcome.cause is fault.cause
    assert outcome.answer <= (fault.deadline or 2) + 1e-6
    assert outcome.safe and outcome.readable and outcome.clearance > 0
