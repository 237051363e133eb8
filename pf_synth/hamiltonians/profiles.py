"""Users' functions of time: their checked values, and polynomials that stand for them."""

import inspect
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NoReturn

import numpy as np
from numpy.polynomial import chebyshev, legendre
from qiskit.circuit import ParameterExpression

from pf_synth.hamiltonians.limits import MAX_COEFFICIENT, unusable
from pf_synth.support.errors import InputError

_GRID_POINTS = 1025  # a pulse that falls between these can go unseen
_DEGREE = 12
_TOLERANCE = 1e-14
_MOST_PANELS = 20_000
_MOST_PEAK = 1e6  # times the largest value on the grid
_HIGHEST_CONTINUATION = 10  # a higher degree would magnify rounding errors too much
_ROUNDING = 1e-12


class Profiles:
    """Real functions on the interval from 0 to `time`. None is ever called outside it.

    Attributes:
        timed: Whether any of them depends on the time.
        symbolic: Whether any of them returns an expression with free parameters.
    """

    def __init__(
        self, functions: Sequence[Callable[[float], Any]], time: float, *, timed: bool
    ) -> None:
        self.functions = functions
        self.time = time
        self.timed = timed
        self._ends = lru_cache(maxsize=8)(self._end_values)
        self.symbolic = self.at(0.0).dtype == object

    def at(self, clock: float) -> np.ndarray:
        """Return the values at the nearest time of the interval."""
        clock = float(min(max(clock, min(self.time, 0.0)), max(self.time, 0.0)))
        values = [real_value(function(clock), clock) for function in self.functions]
        return np.array(values, float if all(isinstance(v, float) for v in values) else object)

    def continued(self, clock: float, reach: float, order: int) -> np.ndarray:
        """Return the values at a time that may lie outside, by `reach` at most.

        There they follow a polynomial through values near the end, which keeps a formula's order.
        """
        share = clock / self.time
        if -_ROUNDING <= share <= 1 + _ROUNDING:
            return self.at(clock)
        end, inwards = (0.0, self.time) if share < 0 else (self.time, -self.time)
        width = inwards * min(2 * reach / abs(self.time), 1)
        degree = min(order + 2, _HIGHEST_CONTINUATION)
        powers = chebyshev.chebvander(2 * (clock - end) / width - 1, degree)[0]
        return (powers @ _interpolation(degree)) @ self._ends(end, width, degree)

    @cached_property
    def samples(self) -> np.ndarray:
        """The values on an even grid, a row for each time."""
        return np.array([self.at(clock) for clock in self._grid])

    @cached_property
    def means(self) -> np.ndarray:
        """The averages over the interval."""
        if not (self.timed and self.time):
            return self.at(0.0)
        nodes, weights = legendre.leggauss(_DEGREE)
        spans = [(0.0, self.time)] if self.symbolic else self.panels
        terms = [
            weight / 2 * width / self.time * self.at(start + width * (node + 1) / 2)
            for start, width in spans
            for node, weight in zip(nodes.tolist(), weights.tolist(), strict=True)
        ]
        return np.sum(terms, axis=0)

    @cached_property
    def panels(self) -> list[tuple[float, float]]:
        """Starts and widths of intervals on which polynomials match the functions to rounding."""
        sizes = np.abs(self.samples).max(axis=0)
        peak = sizes.max()
        done: list[tuple[float, float]] = []
        waiting = [(0.0, self.time)]
        while waiting:
            start, width = waiting.pop()
            series = self._series(start, width)
            places = (self._grid - start) / width
            inside = (places > 0) & (places < 1)
            misses = chebyshev.chebval(2 * places[inside] - 1, series).T - self.samples[inside]
            error = np.abs(np.vstack([series[-2:], misses])).max(axis=0)
            sizes = np.maximum(sizes, np.abs(series).max(axis=0))
            if sizes.max() > _MOST_PEAK * peak > 0:
                raise InputError(f"a function of time grows without bound near t = {start:g}")
            if (error * width / self.time <= _TOLERANCE * sizes).all():
                done.append((start, width))
            else:
                waiting += [(start + width / 2, width / 2), (start, width / 2)]
            if len(done) > _MOST_PANELS:
                raise InputError(
                    f"a function of time is too rough to integrate near t = {start:g}; it must be "
                    "smooth to double precision, but for some hundreds of kinks or jumps"
                )
        return done

    def polynomials(self, start: float, width: float) -> list[np.ndarray]:
        """Return each function within a panel, in powers of (t - start) / width."""
        return [
            chebyshev.Chebyshev(series, domain=(0, 1))
            .trim(_TOLERANCE / 10 * np.abs(series).max())
            .convert(kind=np.polynomial.Polynomial)
            .coef
            for series in self._series(start, width).T
        ]

    @cached_property
    def _grid(self) -> np.ndarray:
        return np.linspace(0, self.time, _GRID_POINTS if self.timed else 1)

    def _series(self, start: float, width: float) -> np.ndarray:
        return _interpolation(_DEGREE) @ self._end_values(start, width, _DEGREE)

    def _end_values(self, start: float, width: float, degree: int) -> np.ndarray:
        return np.array(
            [self.at(start + width * (x + 1) / 2) for x in chebyshev.chebpts2(degree + 1)]
        )


@lru_cache
def _interpolation(degree: int) -> np.ndarray:
    """Return the matrix from values at Chebyshev's points to his series."""
    return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts2(degree + 1), degree))


def of_time_alone(function: Callable[..., Any]) -> Callable[[float], Any]:
    """Return a user's function as one of the time alone. QuTiP's `f(t, args)` gets empty args."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # Many compiled functions state none.
        return function
    if _takes(signature, 1):
        return function
    if _takes(signature, 2) and list(signature.parameters)[1].strip("_") in ("args", ""):
        return lambda clock: function(clock, _NoArguments())
    raise InputError(
        f"a function of time is called as f(t), but this one takes {signature!s:.80}; fix its "
        "other arguments, as in lambda t: f(t, 1.5)"
    )


def _takes(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


class _NoArguments(dict[str, Any]):
    """Stands for QuTiP's `args`. A default in `get` could replace a value that was meant."""

    def __missing__(self, name: str) -> NoReturn:
        raise InputError(
            f"a function of time reads args[{name!r:.40}], but there are no args; give them "
            f"yourself, as in lambda t: f(t, {{{name!r:.40}: 1.5}})"
        )

    def get(self, name: str, default: Any = None) -> Any:
        return self[name]


def real_value(value: Any, clock: float) -> float | ParameterExpression:
    """Return a coefficient as a float, or as an expression that still has free parameters."""
    if isinstance(value, float) and abs(value) <= MAX_COEFFICIENT:
        return float(value)
    if isinstance(value, ParameterExpression):
        if value.parameters:
            return value
        value = value.numeric()
    number = np.asarray(value)
    if number.size != 1 or number.dtype.kind not in "biufc":
        raise TypeError(
            f"a function of time must return one real number, but at t = {clock:g} it returned "
            f"{value!r:.80}"
        )
    result = complex(number.item())
    if not np.isfinite(result):
        raise InputError(f"a coefficient must be finite, but at t = {clock:g} it is {value}")
    if abs(result.real) > MAX_COEFFICIENT:
        raise unusable(f"a coefficient at t = {clock:g}", result)
    if abs(result.imag) > _ROUNDING * abs(result.real):
        raise InputError(
            f"a coefficient must be real, but at t = {clock:g} it is the complex value {value}; "
            "give its real and imaginary parts each with a Hermitian operator"
        )
    return result.real
