"""The one representation of a product formula."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

from pf_synth.formulae.documents import check_header, read_document
from pf_synth.formulae.fractals import fractal_order
from pf_synth.formulae.order import MAX_CHECKED_ORDER, TOLERANCE, derive_order, residuals
from pf_synth.formulae.weights import (
    Weight,
    is_s2,
    one_step,
    read_weights,
    s2_from_sweeps,
    sweeps_from_s2,
    sweeps_from_two_operators,
)
from pf_synth.support.checks import integer, one_of
from pf_synth.support.errors import InputError, LimitError
from pf_synth.support.files import replace_atomically

FORMAT = "pf-synth-formula"
VERSION = 1
MAX_CHECKED_SWEEPS = 10_000
_DETAILS = ("name", "order", "citation", "reconstructed", "command")


@dataclass(frozen=True, init=False, repr=False)
class Formula:
    r"""A product formula: a kernel that is repeated, and a processor that runs once at each end.

    A sweep of weight $a$ applies $e^{-iatH_j}$ for every fragment $j$. Kernel and processor are
    weights of alternating sweeps, forwards first, in the order of application; a weight of 0 skips
    a sweep. An evolution is the processor, the kernel `reps` times, and the processor's inverse.

    For $H = H_1 + \dots + H_m$, a forward sweep is $e^{-iatH_m} \cdots e^{-iatH_1}$, and a backward
    sweep has the opposite order. So [1] is Lie-Trotter, and [0.5, 0.5] is Strang. With the kernel
    K(t) and the processor P(t), the formula has order k if

    $$P(t)^{-1} K(t) P(t) = e^{-iHt} + O(t^{k+1})$$

    for any fragments. See Morales et al., arXiv:2210.15817.

    Args:
        kernel: Sweep weights that sum to 1. Strings, decimals and fractions keep all their digits.
        processor: Sweep weights, if there is a processor.
        order: The order, which is checked against the weights. By default it is derived.
        name: The name in reports.
        citation: Where the weights come from.
        reconstructed: Whether the digits were reconstructed instead of read from that source.
        command: The search that found the formula.

    Attributes:
        order: The order of the eigenvalues, and of states too unless `kernel_only`.
        state_order: The order for states, which is below `order` if `kernel_only`.
        kernel: The kernel's sweep weights, padded with 0 to an even number.
        processor: The processor's, likewise. Empty if there is none.
        exact_kernel: The kernel with all its digits.
        exact_processor: The processor with all its digits.

    Raises:
        InputError: If a weight is not finite, if the kernel does not sum to 1, or if the weights
            do not have the `order` that is claimed.
        LimitError: If there are too many weights, or the order is too high, to check.
        TypeError: If the weights are not a list of real numbers.
    """

    name: str
    order: int
    state_order: int
    kernel: tuple[float, ...]
    processor: tuple[float, ...]
    exact_kernel: tuple[Decimal, ...]
    exact_processor: tuple[Decimal, ...]
    citation: str
    reconstructed: bool
    command: str

    def __init__(
        self,
        kernel: Iterable[Weight],
        *,
        processor: Iterable[Weight] = (),
        order: int | None = None,
        name: str = "custom",
        citation: str = "",
        reconstructed: bool = False,
        command: str = "",
    ) -> None:
        for label, text in (("name", name), ("citation", citation), ("command", command)):
            if not isinstance(text, str):
                raise TypeError(f"{label} must be a string, not {text!r}")
        if not name.strip() or not name.isprintable():
            raise InputError(f"name must be printable text on one line, not {name!r}")
        if not isinstance(reconstructed, bool):
            raise TypeError(f"reconstructed must be true or false, not {reconstructed!r}")
        exact_kernel = _in_stages(read_weights("kernel", kernel))
        exact_processor = _in_stages(read_weights("processor", processor))
        # The class is frozen, so its fields cannot be assigned.
        vars(self).update(
            name=name,
            kernel=tuple(map(float, exact_kernel)),
            processor=tuple(map(float, exact_processor)),
            exact_kernel=exact_kernel,
            exact_processor=exact_processor,
            citation=citation,
            reconstructed=reconstructed,
            command=command,
        )
        order, state_order = self._orders(order)
        vars(self).update(order=order, state_order=state_order)

    @classmethod
    def from_s2(
        cls, weights: Iterable[Weight], *, processor: Iterable[Weight] = (), **details: Any
    ) -> Self:
        """Return the product of Strang steps S2(w t).

        Each step is a forward and a backward sweep of weight w / 2.

        Args:
            weights: The w of each step, which sum to 1.
            processor: Those of the processor, if there is one.
            **details: The constructor's other options.

        Raises:
            InputError: For the same reasons as the constructor.
        """
        return cls(
            sweeps_from_s2(read_weights("weights", weights)),
            processor=sweeps_from_s2(read_weights("processor", processor)),
            **details,
        )

    @classmethod
    def from_two_operators(cls, a: Iterable[Weight], b: Iterable[Weight], **details: Any) -> Self:
        """Return the formula that applies A for a[0], B for b[0], A for a[1], and so on.

        Its sweep weights are the c with c[0] = a[0], c[0] + c[1] = b[0], c[1] + c[2] = a[1], and so
        on. The result works for any number of fragments.

        Args:
            a: The coefficients of A, which sum to 1.
            b: Those of B: as many, or one fewer.
            **details: The constructor's other options.

        Raises:
            InputError: If the lengths do not match, or either list does not sum to 1.
        """
        return cls(sweeps_from_two_operators(read_weights("a", a), read_weights("b", b)), **details)

    @property
    def stages(self) -> int:
        """The kernel's length. One stage is a forward and a backward sweep."""
        return len(self.kernel) // 2

    @property
    def processor_stages(self) -> int:
        """The processor's length, which is paid at each end."""
        return len(self.processor) // 2

    @property
    def kernel_only(self) -> bool:
        """Whether only the eigenvalues have the full order, for want of a processor."""
        return self.state_order < self.order

    def to_dict(self) -> dict[str, Any]:
        """Return the content of a formula file."""
        parts = {"kernel": self.exact_kernel, "processor": self.exact_processor}
        form = "s2" if all(map(is_s2, parts.values())) else "sweeps"
        if form == "s2":
            parts = {part: s2_from_sweeps(sweeps) for part, sweeps in parts.items()}
        return {
            "format": FORMAT,
            "version": VERSION,
            **{key: getattr(self, key) for key in _DETAILS},
            "form": form,
            **{part: [str(weight) for weight in weights] for part, weights in parts.items()},
        }

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Self:
        """Return the formula that `to_dict` described.

        Args:
            content: What a formula file holds.

        Raises:
            InputError: If a key is missing or unknown, or the weights are not valid.
        """
        check_header(content, FORMAT, VERSION)
        for key in content:
            one_of("a key", key, ("format", "version", "form", "kernel", "processor", *_DETAILS))
        for key in ("form", "kernel"):
            if key not in content:
                raise InputError(f"the key {key!r} is missing")
        build = cls.from_s2 if one_of("form", content["form"], ("s2", "sweeps")) == "s2" else cls
        options = {key: content[key] for key in (*_DETAILS, "processor") if key in content}
        return build(content["kernel"], **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a formula file, whose path then works wherever a formula's name does.

        Args:
            path: The file. It is replaced atomically.

        Raises:
            InputError: If it cannot be written.
        """
        with replace_atomically(path) as stream:
            stream.write(json.dumps(self.to_dict(), indent=1).encode() + b"\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a formula file.

        Args:
            path: A file that `save` or a search has written.

        Raises:
            InputError: If it cannot be read, is not valid, or comes from a later release.
        """
        content = read_document(path)
        try:
            return cls.from_dict(content)
        except (InputError, TypeError) as error:
            raise InputError(f"{path}: {error}") from error

    def __hash__(self) -> int:
        return hash((self.name, self.order, self.kernel[:8], len(self.processor)))

    def __repr__(self) -> str:
        order = f"order {self.order}"
        if self.kernel_only:
            order = f"kernel only, {order} for eigenvalues and {self.state_order} for states"
        stages = "1 stage" if self.stages == 1 else f"{self.stages} stages"
        processor = f" and a processor of {self.processor_stages}" if self.processor else ""
        return f"<Formula {self.name}: {order}, {stages}{processor}>"

    def _orders(self, claimed: int | None) -> tuple[int, int]:
        """Return the orders for eigenvalues and for states, or refuse a false claim."""
        total = math.fsum(self.kernel)
        if abs(total - 1) > TOLERANCE:
            raise InputError(
                f"the kernel's weights must sum to 1, not {total:.12g}; list every weight of the "
                "step, with at least ten digits"
            )
        limit = MAX_CHECKED_ORDER if claimed is None else integer("order", claimed)
        known = None if self.processor else fractal_order(self.exact_kernel)
        if known and claimed in (None, known):
            return known, known
        step = one_step(self.kernel, self.processor)
        if limit > MAX_CHECKED_ORDER or len(step) > MAX_CHECKED_SWEEPS:
            raise LimitError(
                f"orders are checked up to {MAX_CHECKED_ORDER} and {MAX_CHECKED_SWEEPS} sweeps, "
                f"not {limit} and {len(step)}; the built-in fractals, such as S14m2, go higher"
            )
        order = state_order = derive_order(step, limit)
        if state_order < limit and not self.processor:
            order = derive_order(step, limit, spectral=True)
        if claimed is not None and order < claimed:
            miss = residuals(step, order + 1, spectral=not self.processor)[-1]
            direction = " and the processor's direction" if self.processor else ""
            raise InputError(
                f"order is given as {claimed}, but the weights have order {order}: a condition of "
                f"degree {order + 1} is off by {miss:.1e}. Check the digits (at least ten are "
                f"needed){direction}, or leave order out"
            )
        return order, state_order


def _in_stages(sweeps: tuple[Decimal, ...]) -> tuple[Decimal, ...]:
    """Return an even number of sweeps, or none if all weights are 0."""
    if not any(sweeps):
        return ()
    return (*sweeps, Decimal(0)) if len(sweeps) % 2 else sweeps
