"""Works round a leak in numba 0.58, the last release for Python 3.8.

To look up a named tuple's type, numba writes a key into 161 bytes from malloc, and leaves the first
40 as it finds them. In a node that block has often just held a message, so every key is new, and
each is kept for good: 45 MB an hour at 40 Hz.
"""

from __future__ import annotations

import ctypes

_KEY_SIZE = 161
_libc = ctypes.PyDLL(None)  # keeps the GIL
_libc.malloc.restype = ctypes.c_void_p
_libc.memset.argtypes = (ctypes.c_void_p, ctypes.c_int, ctypes.c_size_t)
_libc.free.argtypes = (ctypes.c_void_p,)


def scrub() -> None:
    """Blank the block that malloc will give this thread next."""
    if block := _libc.malloc(ctypes.c_size_t(_KEY_SIZE)):
        _libc.memset(block, 0, _KEY_SIZE)
        _libc.free(block)
