"""Results whose members depend on how they were planned."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, ClassVar

from pf_synth.support.errors import InputError


class AbsentMemberError(InputError, AttributeError):
    """A result lacks a member that others of its class have. The message says why."""


class OptionalMembers:
    """A member that cannot work does not exist: `hasattr` and `dir` say so."""

    _optional: ClassVar[frozenset[str]] = frozenset()

    def _check_member(self, name: str) -> None:
        """Raise `InputError` with the reason, if one of the `_optional` names cannot work."""

    def __dir__(self) -> Iterator[str]:
        for name in super().__dir__():
            with suppress(InputError):
                if name in self._optional:
                    self._check_member(name)
                yield name

    if not TYPE_CHECKING:  # or every name would pass for an attribute

        def __getattribute__(self, name: str) -> Any:
            if name in type(self)._optional:
                try:
                    self._check_member(name)
                except InputError as error:
                    raise AbsentMemberError(*error.args) from None
            return super().__getattribute__(name)
