"""The one way in which hot loops are compiled."""

from __future__ import annotations

import contextlib
from typing import Any, Callable, TypeVar, cast

import numba
import numpy as np

from tenth_core.kernel_cache import KernelCache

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
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    if hasattr(dispatcher, "typeof_pyval"):  # not under NUMBA_DISABLE_JIT
        with contextlib.suppress(RuntimeError):  # no folder can be written: compiled each time
            dispatcher._cache = KernelCache(function, options)
        dispatcher.typeof_pyval = _remembering(dispatcher.typeof_pyval)
    return cast(_Function, dispatcher)


def _remembering(look_up: Callable[[object], Any]) -> Callable[[object], Any]:
    """numba 0.58 often fails to recognise a named tuple, and then takes up to 0.2 ms to type it."""
    known: dict[object, Any] = {}

    def type_of(value: object) -> Any:
        if (kind := _kind(value)) not in known:
            known[kind] = look_up(value)
        return known[kind]

    return type_of


def _kind(value: object) -> object:
    """All that numba's type of an argument depends on."""
    if isinstance(value, tuple):
        return (type(value), *map(_kind, value))
    if isinstance(value, np.ndarray):
        return (value.dtype, value.ndim, value.flags.num)
    return type(value)
