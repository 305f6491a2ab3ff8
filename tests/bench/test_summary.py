import numpy as np
import pytest

from vitl.bench.summary import ablation_summary, over_iterations, scenes_summary, simple_summary
from vitl.bench.trial import Trial


def trial(group, planner="best", status="solved", **measures):
    return Trial(group=group, scene=group, number=0, seed=1, planner=planner, status=status, **measures)


def test_failures_count_toward_the_rate_and_not_toward_the_means():
    solved = [trial("10", length=length, total=0.1) for length in (30, 40, 50)]
    (row,) = simple_summary([*solved, trial("10", status="no path"), trial("10", status="error")])
    assert (row["runs"], row["solved"], row["errors"], row["failed_percent"]) == (5, 3, 1, 25)
    assert (row["length_mean"], row["length_max"], row["length_sd"]) == pytest.approx(
        (40, 50, 8.165), abs=1e-3
    )
    assert (row["published_failed_percent"], row["published_length_mean"]) == (1.49, 56.76)


def test_the_ratio_is_the_median_of_the_scenes_own_ratios_where_both_solve():
    times = {"a": (1, 10), "b": (4, 2), "c": (30, 10), "d": (5, 0)}
    trials = [
        trial(name, who, total=time)
        for name, pair in times.items()
        for who, time in zip(("best", "peer"), pair, strict=True)
    ]
    trials += [trial("e", total=99), trial("e", "peer", "no path")]
    ratios = [row["total_ratio"] for row in scenes_summary(trials) if row["planner"] == "best"]
    assert ratios == [0.1, 2, 3, None, None, 2]


def test_the_papers_table_2_gives_its_headline_savings():
    known = [(18.91, 0.685, 365), (25.89, 3.310, None), (27.09, 9.762, None), (20.99, 0.486, 120)]
    complete = [(15.93, 0.133, 59), (21.88, 0.414, 353), (13.78, 0.617, 271), (20.12, 0.213, 43)]
    trials = [
        trial(
            f"{scene} street", variant, length=length, total=time, history=[(first, length)] if first else []
        )
        for variant, table in (("OSP-WK", known), ("OSP-All", complete))
        for scene, (length, time, first) in enumerate(table, 1)
    ]
    (row,) = (row for row in ablation_summary(trials) if (row["group"], row["planner"]) == ("1-4", "OSP-All"))
    saved = row["length_saved_percent"], row["time_saved_percent"], row["iterations_saved_percent"]
    assert saved == pytest.approx((21, 79.5, 74), abs=0.2)


def test_failure_rate_and_length_follow_the_iterations():
    histories = [(2, 30), (4, 20)], [(3, 10)], [], []
    failed, length = over_iterations([trial("a", history=history) for history in histories], 5)
    assert failed.tolist() == [100, 75, 50, 50, 50]
    np.testing.assert_array_equal(length, [np.nan, 30, 20, 15, 15])
