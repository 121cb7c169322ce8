import math

import pytest

from tenth_evaluation.sweep.results import Metric, Trial, estimate, summed_up
from tenth_evaluation.sweep.tables import text_table


def test_a_mean_has_students_interval():
    half = 2.776 * math.sqrt(2.5 / 5)  # from a table of t, with 4 degrees of freedom
    assert estimate([1, 2, 3, 4, 5]) == pytest.approx((3, 3 - half, 3 + half, 5), abs=1e-3)


def test_a_share_has_wilsons_interval_which_is_wide_after_no_failure():
    assert estimate([1.0] * 10, share=True) == pytest.approx((1, 10 / 13.8415, 1, 10), abs=1e-4)


def test_a_failed_run_counts_in_the_share_and_not_in_the_mean():
    metrics = (Metric("done", "done", "%", 100.0, share=True), Metric("lap", "lap", "s"))
    failed, quick, slow = {"done": 0.0}, {"done": 1.0, "lap": 9.0}, {"done": 1.0, "lap": 9.2}
    rows = [
        summed_up({"gain": gain}, [Trial(each, "") for each in scores], metrics)
        for gain, scores in enumerate([(failed, failed), (failed, quick), (quick, slow)])
    ]
    assert [line.split() for line in text_table(rows).splitlines()[1:]] == [
        ["0", "0", "(0-66)", "-"],
        ["1", "50", "(9-91)", "9"],
        ["2", "100", "(34-100)", "9.1", "±", "1.3"],  # 12.706 times 0.1
    ]
