"""Hamiltonians whose coefficients depend on the time, or on parameters that stay symbolic."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.conversion import as_hamiltonian, convert_members, encoding_of
from pf_synth.hamiltonians.profiles import Profiles, of_time_alone, real_value
from pf_synth.hamiltonians.qubit import QubitHamiltonian, distinct_terms, from_groups
from pf_synth.support.errors import InputError

Function = Callable[[float], Any]
_PEAK_TIMES = 65  # on which a term's largest coefficient is sought
_TELLING_TIMES = np.sqrt(np.linspace(0.01, 0.99, 24))  # shares at which expressions are compared


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class VaryingHamiltonian(Hamiltonian):
    """The sum of `components`, each times its function in `profiles`."""

    components: tuple[SparsePauliOp, ...]
    profiles: Profiles

    @property
    def num_qubits(self) -> int:
        """The number of qubits that the operator acts on."""
        return self.components[0].num_qubits

    @property
    def estimated_terms(self) -> int:
        """The number of Pauli terms in all components."""
        return sum(map(len, self.components))

    def to_pauli(self) -> SparsePauliOp:
        """Refuse, since no one sum of numbers is this operator."""
        raise InputError(
            "this needs a constant Hamiltonian, and this one depends on "
            + ("free parameters; bind them first" if self.profiles.symbolic else "the time")
        )

    @cached_property
    def envelope(self) -> tuple[QubitHamiltonian, sparse.csr_array]:
        """Each term at its largest, and the matrix from the functions' values to its factors."""
        total = SparsePauliOp.sum(self.components)
        first, rows = distinct_terms(total)
        owners = np.repeat(np.arange(len(self.components)), list(map(len, self.components)))
        weights = sparse.csr_array((total.coeffs.real, (rows, owners)))
        sizes = abs(weights).sum(axis=1)
        if not self.profiles.symbolic:
            samples = self.profiles.samples
            values = weights @ samples[:: max(len(samples) // _PEAK_TIMES, 1)].T
            peaks = values[np.arange(len(values)), np.abs(values).argmax(axis=1)]
            sizes = np.where(peaks, peaks, sizes)
        terms = SparsePauliOp(total.paulis[first], sizes)
        groups = tuple(terms[owners[first] == k] for k in np.unique(owners[first]))
        h = QubitHamiltonian(
            terms=terms, groups=groups, electrons=self.electrons, encoding=self.encoding
        )
        return h, sparse.csr_array(sparse.diags_array(1 / np.where(sizes, sizes, 1)) @ weights)

    @property
    def _is_fermionic(self) -> bool:
        return self.electrons is not None

    def _fill(self, counts: tuple[int, ...]) -> np.ndarray:
        start = self.envelope[0].terms.copy()
        start.coeffs *= self.envelope[1] @ self.profiles.at(0.0)
        return QubitHamiltonian(
            terms=start,
            electrons=self.electrons,
            spin=self.spin,
            spins=self.spins,
            encoding=self.encoding,
        ).occupations.copy()

    def __repr__(self) -> str:
        kind = "time" if self.profiles.timed else "parameters"
        return self._describe(f"{self.estimated_terms:,} Pauli terms that depend on {kind}")


def read_hamiltonian(
    operator: Any, time: Any, *, electrons: Any = None, time_parameter: Parameter | None = None
) -> Hamiltonian:
    """Convert what `evolve` takes: a constant operator, or one that varies up to `time`."""
    if time_parameter is not None and not isinstance(time_parameter, Parameter):
        raise TypeError(f"time_parameter must be a Qiskit Parameter, not {time_parameter!r:.80}")
    if isinstance(operator, VaryingHamiltonian):
        profiles = _profiles(operator.profiles.functions, time, operator.profiles.timed)
        return replace(operator, profiles=profiles)
    members = (
        operator if isinstance(operator, list | tuple) and not _is_pair(operator) else [operator]
    )
    pairs = [(m[0], of_time_alone(m[1])) if _is_pair(m) else (m, None) for m in members]
    symbols = {p for op, _ in pairs if isinstance(op, SparsePauliOp) for p in op.parameters}
    if time_parameter is not None and time_parameter not in symbols:
        raise InputError(f"no coefficient holds the time_parameter {time_parameter}")
    timed = time_parameter is not None or any(f is not None for _, f in pairs)
    if not (timed or symbols):
        return as_hamiltonian(operator, electrons=electrons)
    span = _profiles([], time, timed).time
    parts = [part for op, f in pairs for part in _parts(op, f, time_parameter, span)]
    groups = convert_members([op for op, _ in parts], Conventions())
    # Each part must conserve the electrons by itself, since no other keeps its proportion to it.
    conventions = Conventions.checked(electrons, encoding_of(groups), None)
    checked = [conventions.apply(g) if electrons is not None else g for g in groups]
    labels = from_groups(groups).labels  # refuses members that do not match
    lead = next((g for g in checked if g.electrons is not None), checked[0])
    if electrons is None and lead.electrons is not None:
        spin = lead.spin if lead.encoding.reduced else None
        for group in groups:  # refuses one that does not conserve them
            Conventions(lead.electrons, spin, lead.encoding).apply(group)
    return VaryingHamiltonian(
        components=tuple(group.to_pauli() for group in groups),
        profiles=_profiles([f for _, f in parts], time, timed),
        electrons=lead.electrons,
        spin=lead.spin,
        spins=lead.spins,
        encoding=encoding_of(checked) or lead.encoding,
        labels=labels,
        remarks=tuple(dict.fromkeys(remark for g in groups for remark in g.remarks)),
    )


def _is_pair(member: Any) -> bool:
    if not isinstance(member, list | tuple) or len(member) != 2:
        return False
    operator, function = member
    # Some libraries' operators are callable, and Qiskit's are among them.
    is_operator = type(function) is type(operator) or hasattr(function, "num_qubits")
    return callable(function) and not is_operator


def _profiles(functions: Sequence[Function], time: Any, timed: bool) -> Profiles:
    if timed and isinstance(time, ParameterExpression):
        raise InputError(f"a Hamiltonian that depends on time needs a numeric time, not {time}")
    return Profiles(functions, time if timed else 0.0, timed=timed)


def _parts(
    operator: Any, function: Function | None, clock: Parameter | None, time: float
) -> Iterator[tuple[Any, Function]]:
    """Yield operators of numbers, each with the function that multiplies it."""
    if not (isinstance(operator, SparsePauliOp) and operator.parameters):
        yield operator, function or _unity
        return
    shared: dict[Any, tuple[Function, list[int], list[complex]]] = {}
    for index, coefficient in enumerate(operator.coeffs):
        key, size, shape = _factored(coefficient, clock, time)
        _, terms, sizes = shared.setdefault(key, (partial(_product, shape, function), [], []))
        terms.append(index)
        sizes.append(size)
    for shape, terms, sizes in shared.values():
        yield SparsePauliOp(operator.paulis[terms], np.array(sizes)), shape


def _factored(coefficient: Any, clock: Parameter | None, time: float) -> tuple[Any, Any, Function]:
    """Write a coefficient as a size times a shape. Equal shapes get equal keys."""
    if not getattr(coefficient, "parameters", None):
        return None, complex(coefficient), _unity
    if coefficient.parameters == {clock}:
        values = np.array([_bound(coefficient, clock, t) for t in time * _TELLING_TIMES])
        if size := float(values[np.abs(values).round(12).argmax()]):
            shape = partial(_bound, coefficient / size, clock)
            return tuple((values / size).round(12)), size, shape
    return coefficient, 1.0, partial(_bound, coefficient, clock)


def _bound(expression: ParameterExpression, clock: Parameter | None, time: float) -> Any:
    if clock in expression.parameters:
        try:
            expression = expression.assign(clock, float(time))
        except (ZeroDivisionError, RuntimeError) as error:
            raise InputError(f"the coefficient {expression} is not finite at {time:g}") from error
    return real_value(expression, time)


def _product(shape: Function, function: Function | None, time: float) -> Any:
    return shape(time) if function is None else shape(time) * real_value(function(time), time)


def _unity(_: float) -> float:
    return 1.0
