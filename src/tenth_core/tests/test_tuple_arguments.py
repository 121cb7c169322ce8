"""Kernels that take long named tuples, whose types numba 0.58 looks up by a garbled key."""

import ctypes

import numpy as np

from tenth_core.car_model import Motion
from tenth_core.jit import kernel


@kernel
def _sum(motion, values):
    return motion.x + values[1]


def test_the_type_is_looked_up_once_whatever_lies_in_memory(monkeypatch):
    libc, motion, values = ctypes.PyDLL(None), Motion(*[1.0] * 7), np.ones(3)
    libc.malloc.restype, libc.free.argtypes = ctypes.c_void_p, (ctypes.c_void_p,)
    for _ in range(2):
        _sum(motion, values)
    asked, look_up = [], _sum.typeof_pyval
    monkeypatch.setattr(_sum, "typeof_pyval", lambda value: asked.append(1) or look_up(value))
    for count in range(1, 200):
        block = libc.malloc(161)  # the size of the key's second buffer
        ctypes.memset(block, count, 40)
        libc.free(block)
        assert _sum(motion, values) == 2.0
    assert not asked  # numba keeps a key for good each time that it has to ask


def test_other_types_still_get_their_own_code():
    floats, whole = Motion(*[0.5] * 7), Motion(*[2] * 7)
    for _ in range(3):
        assert _sum(floats, np.arange(4.0)) == 1.5
        assert _sum(whole, np.arange(4.0)) == 3.0
        assert _sum(floats, np.arange(4.0)[::2]) == 2.5
        assert _sum(floats, np.arange(4, dtype=np.float32)) == 1.5
