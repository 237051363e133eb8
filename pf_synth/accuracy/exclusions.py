"""Leaving error methods out, so that an estimate can be calibrated where the truth is known."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

# For the whole process, since a plan's work runs on several threads.
_excluded: list[Callable[..., object]] = []


@contextmanager
def excluding(*methods: Callable[..., object]) -> Iterator[None]:
    """Use none of some methods, neither in a search nor as a cross check.

    Args:
        *methods: What makes their estimators, such as `state_vector` or `free_fermions`. Without
            `SelectedSystem`, perturbation theory takes electron pairs.
    """
    _excluded.extend(methods)
    try:
        yield
    finally:
        for method in methods:
            _excluded.remove(method)


def is_excluded(method: Callable[..., object]) -> bool:
    return method in _excluded
