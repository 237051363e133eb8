"""Reading weights without losing digits, and converting between their forms."""

from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction
from itertools import islice
from numbers import Integral, Real
from typing import TypeVar

from pf_synth.support.errors import InputError, LimitError

Weight = float | str | Decimal | Fraction
Number = TypeVar("Number")

MAX_WEIGHTS = 200_000
MAX_MAGNITUDE = 1000
PRECISE = Context(prec=100)


def read_weights(name: str, values: Iterable[Weight]) -> tuple[Decimal, ...]:
    """Return `values` as decimals with all their digits."""
    if isinstance(values, str | bytes | Mapping | Set) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a list of real numbers, not {values!r}")
    listed = list(islice(values, MAX_WEIGHTS + 1))
    if len(listed) > MAX_WEIGHTS:
        raise LimitError(f"{name} has more than {MAX_WEIGHTS} weights; use a shorter formula")
    return tuple(_read_weight(f"{name}[{i}]", value) for i, value in enumerate(listed))


def _read_weight(name: str, value: Weight) -> Decimal:
    if isinstance(value, bool) or not isinstance(value, Real | str | Decimal):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    try:
        if isinstance(value, Fraction):
            number = PRECISE.divide(value.numerator, value.denominator)
        elif isinstance(value, Integral):
            number = Decimal(int(value))
        else:
            number = Decimal(value if isinstance(value, str | Decimal) else repr(float(value)))
    except InvalidOperation:
        raise InputError(f"{name} must be a decimal number, not {value!r}") from None
    if not number.is_finite() or number.copy_abs() > MAX_MAGNITUDE:
        raise InputError(f"{name} must be finite and at most {MAX_MAGNITUDE} in size, not {value}")
    return number


def sweeps_from_s2(weights: Sequence[Decimal]) -> list[Decimal]:
    """Return the two sweeps of each S2 stage."""
    return [half for weight in weights for half in [PRECISE.divide(weight, 2)] * 2]


def s2_from_sweeps(sweeps: Sequence[Decimal]) -> tuple[Decimal, ...]:
    """Return the weights of the S2 stages into which the sweeps pair up."""
    return tuple(PRECISE.multiply(weight, 2) for weight in sweeps[::2])


def sweeps_from_two_operators(a: Sequence[Decimal], b: Sequence[Decimal]) -> list[Decimal]:
    """Return the sweeps that give exp(a[0] A), exp(b[0] B), exp(a[1] A), ... on two fragments."""
    if len(a) - len(b) not in (0, 1):
        raise InputError(
            f"a must have as many coefficients as b or one more, not {len(a)} against {len(b)}"
        )
    for name, coefficients in (("a", a), ("b", b)):
        if abs(float(sum(coefficients)) - 1) > 1e-9:
            raise InputError(f"{name} must sum to 1, not {sum(coefficients):.12g}")
    sweeps = [Decimal(0)]
    for pair in zip(a, b, strict=False):
        for coefficient in pair:
            sweeps.append(PRECISE.subtract(coefficient, sweeps[-1]))
    return sweeps[1:]


def is_s2(sweeps: Sequence[Number]) -> bool:
    """Tell whether the sweeps pair up into S2 stages."""
    return list(sweeps[::2]) == list(sweeps[1::2])


def one_step(kernel: Iterable, processor: Iterable) -> list:
    """Return the sweeps of processor, kernel and inverse processor."""
    first = list(processor)
    return [*first, *kernel, *(-weight for weight in reversed(first))]
