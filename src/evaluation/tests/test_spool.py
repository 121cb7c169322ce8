import pickle
import tracemalloc

import numpy as np
import pytest

from tenth_evaluation.spool import Spool


@pytest.mark.parametrize("count", [1, 1024, 1025, 3000])
def test_it_reads_back_as_a_list_would(count):
    rows = [(float(i), -0.5 * i) for i in range(count)]
    spool = Spool(rows)
    spool[-1] = rows[-1] = (7.0, 7.0)
    assert spool == rows == pickle.loads(pickle.dumps(spool))
    assert spool != [*rows[:-1], (8.0, 7.0)]
    for index in (0, count // 2, -1, -count, slice(-30, None, 4)):
        assert spool[index] == rows[index]
    assert np.array(spool).tolist() == spool.table(2).tolist() == np.array(rows).tolist()
    with pytest.raises(IndexError):
        spool[count]


def test_its_memory_does_not_grow_with_its_length():
    tracemalloc.start()
    spool = Spool((i / 3.0, i / 7.0) for i in range(50_000))  # as a list, 5.6 MB
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(spool) == 50_000
    assert peak < 500_000
