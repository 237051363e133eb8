"""Names that a release offered in one package, and that live in another."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def forwarding(package: str, home: str, *names: str) -> Callable[[str], Any]:
    """Return a `__getattr__` for a package, which finds some names in their `home` when asked."""

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(home), name)

    return find
