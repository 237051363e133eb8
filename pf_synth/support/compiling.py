"""Numba's compiler, with a cache wherever one can be written."""

from collections.abc import Callable
from typing import Any

from numba import njit

Function = Callable[..., Any]


def cached_jit(**options: Any) -> Callable[[Function], Function]:
    """Return a decorator that compiles a function when first called.

    Args:
        **options: Those of Numba's `njit`.
    """

    def decorate(function: Function) -> Function:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:  # neither the package's folder nor the user's cache is writable
            return njit(**options)(function)

    return decorate


# Fused multiply-adds are the only liberty that these kernels take with floating point.
compiled = cached_jit(nogil=True, fastmath={"contract"})
