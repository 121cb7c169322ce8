"""The one way in which hot loops are compiled."""

from __future__ import annotations

from typing import Any, Callable, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile `function` on its first call and keep the result on disk.

    Each new mix of argument types compiles again, which must not happen while the car moves:
    pass floats as floats, and arrays as writable and contiguous.
    """
    return _compiled(function)


def leaf_kernel(function: _Function) -> _Function:
    """A `kernel` that makes no arrays, and so needs no reference counts for those it is given.

    In an inner loop that calls other kernels, the counting can cost more than the work.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: _Function, **options: bool) -> _Function:
    try:
        return cast(_Function, numba.njit(cache=True, error_model="numpy", **options)(function))
    except RuntimeError:  # no folder can be written, so it is compiled each time
        return cast(_Function, numba.njit(error_model="numpy", **options)(function))
