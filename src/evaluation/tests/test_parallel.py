import multiprocessing
import os
import time

import pytest

from tenth_core.errors import JobError
from tenth_evaluation.parallel import run_all


def test_results_keep_the_order_of_their_jobs():
    sizes = [range(n) for n in (3_000_000, 1, 2, 3, 4)]
    assert run_all("", sum, sizes, 2) == [3_000_000 * 2_999_999 // 2, 0, 1, 3, 6]


def test_a_failure_ends_the_jobs_that_still_run():
    with pytest.raises(ValueError, match="negative"):
        run_all("", time.sleep, [3600.0, -1.0], 2)
    assert not multiprocessing.active_children()


def test_a_worker_that_dies_is_one_line():
    with pytest.raises(JobError, match="a worker was killed"):
        run_all("", os._exit, [1, 1], 2)
