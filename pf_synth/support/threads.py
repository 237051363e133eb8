"""How many threads or processes to start."""

import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")


def default_workers() -> int:
    """Return the cores that this process may use, or `OMP_NUM_THREADS` if that is fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # OpenMP takes a list, whose first entry is for the outermost level.
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if asked.isdecimal() and int(asked) > 0:
        return min(cores or 1, int(asked))
    return cores or 1


def side_by_side(function: Callable[[T], R], items: Sequence[T], *, worthwhile: bool) -> list[R]:
    """Map a function whose time goes into compiled code, in threads if that is `worthwhile`."""
    workers = min(default_workers(), len(items)) if worthwhile else 1
    if workers < 2:
        return list(map(function, items))
    pool = ThreadPoolExecutor(workers)
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # an interrupt need not wait for the rest


def one_blas_thread() -> AbstractContextManager[object]:
    """Return a context for small matrices, on which BLAS threads cost more than they save."""
    import scipy.linalg  # noqa: F401  (brings its own BLAS, which must be loaded to be limited)

    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Search the loaded libraries, which takes milliseconds. Only new `modules` bring new ones."""
    return ThreadpoolController()
