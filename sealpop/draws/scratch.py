"""Arrays of draws that are too large for memory. They lie in temporary files, which have no names,
so nothing is left behind however the process ends.
"""

import ctypes
import mmap
import os
import tempfile
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

IN_MEMORY = 50e6  # bytes. No larger array of draws is held there
MOST_MAPPED = 7e8  # bytes of files in memory, the libraries' among them, before ours are let go
_maps: "weakref.WeakSet[mmap.mmap]" = weakref.WeakSet()


def empty(shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    """As NumPy's. A loop that goes through a large one should call `release` as it goes."""
    size = int(np.prod(shape, dtype=np.int64)) * np.dtype(dtype).itemsize
    if size <= IN_MEMORY:
        return np.empty(shape, dtype)
    with tempfile.TemporaryFile() as file:
        try:  # a disk that filled later would kill the process
            getattr(os, "posix_fallocate", _extend)(file.fileno(), 0, size)
        except OSError as error:
            raise OSError(
                error.errno,
                f"{tempfile.gettempdir()} has no room for {size / 1e9:.1f} GB more of draws. Make "
                "room there, or name another folder in the environment variable TMPDIR.",
            ) from None
        _maps.add(mapped := mmap.mmap(file.fileno(), size))
    return np.ndarray(shape, dtype, mapped)


def release() -> None:
    """Hand back the pages that have been read or written. Their contents stay in the files."""
    if not _maps or not hasattr(mmap, "MADV_DONTNEED"):
        return
    import psutil

    if getattr(psutil.Process().memory_info(), "shared", 0) > MOST_MAPPED:
        for mapped in list(_maps):
            mapped.madvise(mmap.MADV_DONTNEED)
        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # glibc keeps what was freed
            trim(0)


def by_rows(function: Any, draws: NDArray[Any], reads: int = 0) -> NDArray[Any]:
    """`function(draws)`, for one that treats each draw by itself, and perhaps `reads` only so many
    of its numbers.
    """
    first, step = function(draws[:1]), max(1_000_000 // max(reads or draws[0].size, 1), 1)
    result = empty((len(draws), *first.shape[1:]), first.dtype)
    for start in range(0, len(draws), step):
        result[start : start + step] = function(draws[start : start + step])
        release()
    return result


def _extend(descriptor: int, _: int, size: int) -> None:
    os.ftruncate(descriptor, size)
