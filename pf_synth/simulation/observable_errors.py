"""How far a sequence moves what is measured: expectation values, overlaps or bit strings."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial

import numpy as np

from pf_synth.circuits.sequence import GateSequence
from pf_synth.simulation.krylov import largest_singular_value
from pf_synth.simulation.norm_errors import NormSimulator, spectral_norm
from pf_synth.simulation.observables import Observables
from pf_synth.simulation.spaces import CALL_WORK, PRODUCT_WORK
from pf_synth.simulation.system import Sector, System

_STRING_WORK = 30  # to apply a string to one amplitude
_MOST_DENSE, _KRYLOV_STEPS = 1024, 10
_REMEMBERED = 512  # sequences, or times

Evolver = Callable[[Sector, np.ndarray, bool], np.ndarray]


class _SectorsSimulator(NormSimulator):
    """Observables may lead from one sector to another, so vectors are over all of them."""

    def __init__(self, system: System, sectors: Sequence[Sector], observables: Observables) -> None:
        super().__init__(system, sectors)
        self._observables = observables
        self._size = sum(sector.space.dimension for sector in sectors)
        self._strings_work = _STRING_WORK * self._size * len(observables.strings)
        self.method = f"{observables.describe()} by simulation, {system.describe()}"

    @cached_property
    def _basis(self) -> np.ndarray:
        return np.sort(np.concatenate([sector.space.basis for sector in self._sectors]))

    @cached_property
    def _places(self) -> list[np.ndarray]:
        return [np.searchsorted(self._basis, sector.space.basis) for sector in self._sectors]

    def _joined(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        whole = np.empty((self._size, parts[0].shape[1]), complex)
        whole[np.concatenate(self._places)] = np.concatenate(parts)
        return whole


class ExpectationSimulator(_SectorsSimulator):
    """For one input state. It takes multi-product formulas too."""

    def __init__(self, system: System, sectors: Sequence[Sector], observables: Observables) -> None:
        super().__init__(system, sectors, observables)
        self._ours = lru_cache(maxsize=_REMEMBERED)(self._our_values)
        self._exact = lru_cache(maxsize=_REMEMBERED)(self._exact_values)
        self._final = lru_cache(maxsize=1)(self._evolved)

    def deviations(self, sequence: GateSequence) -> np.ndarray:
        """Return each string's expectation value, less the exact one."""
        return self.later_deviations(sequence, sequence, 0)[0]

    def outcome(self, sequence: GateSequence) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the final state, the exact one, and the `deviations`."""
        ours, exact = self._final(sequence), [own.exact for own in self._probes(sequence.time)]
        return self._joined(ours), self._joined(exact), self.deviations(sequence)

    def later_deviations(
        self, sequence: GateSequence, delay: GateSequence, moments: int
    ) -> np.ndarray:
        """Return a row of them, and one more after each time that both states pass `delay`."""
        delays = (delay,) * moments
        ours = sum(weight * self._ours(member, delays) for weight, member in sequence.members)
        return ours - self._exact(sequence.time, delays)

    def readings(self, sequence: GateSequence, delay: GateSequence, moments: int) -> np.ndarray:
        """Return `later_deviations` of the observables, and not of their strings."""
        return self.later_deviations(sequence, delay, moments) @ self._observables.weights.T

    def probe(self, sequence: GateSequence) -> float:
        return float(np.abs(self._observables.weights @ self.deviations(sequence)).max())

    def probe_work(self, sequence: GateSequence) -> float:
        return super().probe_work(sequence) + self._strings_work

    def _values(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        return self._observables.expectations(self._basis, self._joined(parts)[:, 0])

    def _our_values(self, sequence: GateSequence, delays: Sequence[GateSequence]) -> np.ndarray:
        return self._through(self._final(sequence), delays)

    def _exact_values(self, time: float, delays: Sequence[GateSequence]) -> np.ndarray:
        return self._through([probe.exact for probe in self._probes(time)], delays)

    def _through(self, parts: Sequence[np.ndarray], delays: Sequence[GateSequence]) -> np.ndarray:
        rows = [self._values(parts)]
        for delay in delays:
            parts = [s.space.evolve(v, delay) for s, v in zip(self._sectors, parts, strict=True)]
            rows.append(self._values(parts))
        return np.array(rows)


class OverlapSimulator(ExpectationSimulator):
    """The same for the complex <psi| O V |psi>, where the identity counts among the strings."""

    def __init__(self, system: System, sectors: Sequence[Sector], observables: Observables) -> None:
        super().__init__(system, sectors, observables)
        self.method = f"error of the overlaps by simulation, {system.describe()}"

    def _values(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        state = self._system.state
        assert state is not None
        final = self._joined(parts)[:, 0]
        return self._observables.expectations(self._basis, final, state.on(self._basis))

    def _our_values(self, sequence: GateSequence, delays: Sequence[GateSequence]) -> np.ndarray:
        return super()._our_values(sequence, delays) / self._phase(sequence)


class DistributionSimulator(NormSimulator):
    """The total variation distance between the distributions of bit strings, from one input."""

    def __init__(self, system: System, sectors: Sequence[Sector]) -> None:
        super().__init__(system, sectors)
        self.method = f"total variation distance by simulation, {system.describe()}"

    def probe(self, sequence: GateSequence) -> float:
        pairs = zip(self._evolved(sequence), self._probes(sequence.time), strict=True)
        return (
            sum(float(abs(abs(ours) ** 2 - abs(own.exact) ** 2).sum()) for ours, own in pairs) / 2
        )


class HeisenbergSimulator(_SectorsSimulator):
    """For the worst input: the norm of the difference between the two evolved observables."""

    def __init__(
        self,
        system: System,
        sectors: Sequence[Sector],
        observables: Observables,
        tolerance: float = 1e-3,
        margin: float = 1,
    ) -> None:
        super().__init__(system, sectors, observables)
        self.tolerance, self._margin = tolerance, margin
        self._rows = range(observables.weights.shape[0])
        self._exact_probe = lru_cache(maxsize=1)(lambda time: self._on_probe(_exactly(time)))
        self._exact_matrices = lru_cache(maxsize=1)(self._evolve_inputs_exactly)

    def deviations(self, sequence: GateSequence) -> np.ndarray:
        """Return that norm for each observable."""
        if self._size > _MOST_DENSE:
            return np.array([self._iterated(sequence, row) for row in self._rows])
        ours = self._each(lambda s, v, _: s.space.unitary(sequence) @ v, self._columns, False)
        theirs = self._exact_matrices(sequence.time)
        seen = (
            [m.conj().T @ self._observables.applied(row, self._basis, m) for m in (ours, theirs)]
            for row in self._rows
        )
        return np.array([spectral_norm(first - second) for first, second in seen])

    def error(self, sequence: GateSequence) -> float:
        return float(self.deviations(sequence).max())

    def probe(self, sequence: GateSequence) -> float:
        difference = self._on_probe(_by(sequence)) - self._exact_probe(sequence.time)
        return float(np.linalg.norm(difference, axis=0).max())

    def margin(self, sequence: GateSequence) -> float:
        return self._margin if self._size > _MOST_DENSE else 1.0

    def work(self, sequence: GateSequence) -> float:
        if self._size > _MOST_DENSE:
            passes = sum(self._pass_work(sector, sequence, 1) for sector in self._sectors)
            return 4 * _KRYLOV_STEPS * (len(self._rows) * passes + self._strings_work)
        unitaries = sum(CALL_WORK + s.space.unitary_work(sequence) for s in self._sectors)
        dense = 9 * PRODUCT_WORK * len(self._rows) * self._size**3
        return unitaries + dense + self._strings_work * self._size

    def probe_work(self, sequence: GateSequence) -> float:
        columns = 1 + len(self._rows)
        each = (columns * s.space.sweep_work + 2 * s.space.sweep_overhead for s in self._sectors)
        return sum(CALL_WORK + sequence.sweeps * work for work in each) + self._strings_work

    def start_work(self, sequence: GateSequence) -> float:
        if self._exact_probe.cache_info().currsize:
            return 0.0
        each = (s.exact.column_work(sequence.time, s.space.dimension) for s in self._sectors)
        return (1 + len(self._rows)) * sum(each)

    @cached_property
    def _inputs(self) -> np.ndarray:
        pairs = zip(self._places, self._sectors, strict=True)
        return np.concatenate([places[sector.inputs] for places, sector in pairs])

    @property
    def _columns(self) -> np.ndarray:
        return np.eye(self._size)[:, self._inputs]

    def _evolve_inputs_exactly(self, time: float) -> np.ndarray:
        return self._each(_exactly(time), self._columns, False)

    def _each(self, evolve: Evolver, vectors: np.ndarray, adjoint: bool) -> np.ndarray:
        pairs = zip(self._sectors, self._places, strict=True)
        return self._joined([evolve(sector, vectors[places], adjoint) for sector, places in pairs])

    def _seen(self, evolve: Evolver, rows: Sequence[int], inputs: np.ndarray) -> np.ndarray:
        """Return the evolved observables times one vector over the inputs, as columns."""
        vector = np.zeros((self._size, 1), complex)
        vector[self._inputs] = inputs
        vector = self._each(evolve, vector, False)
        images = np.hstack([self._observables.applied(row, self._basis, vector) for row in rows])
        return self._each(evolve, images, True)[self._inputs]

    def _on_probe(self, evolve: Evolver) -> np.ndarray:
        phases = np.exp(2j * np.pi * np.random.default_rng(0).random((len(self._inputs), 1)))
        return self._seen(evolve, self._rows, phases / np.sqrt(len(phases)))

    def _iterated(self, sequence: GateSequence, row: int) -> float:
        ours = partial(self._seen, _by(sequence), [row])
        theirs = partial(self._seen, _exactly(sequence.time), [row])

        def squared(vector: np.ndarray) -> np.ndarray:
            once = ours(vector) - theirs(vector)
            return ours(once) - theirs(once)

        return largest_singular_value(squared, len(self._inputs), 1, self.tolerance)


def _by(sequence: GateSequence) -> Evolver:
    return lambda sector, vectors, adjoint: sector.space.evolve(vectors, sequence, adjoint=adjoint)


def _exactly(time: float) -> Evolver:
    return lambda sector, vectors, adjoint: sector.exact.evolve(vectors, -time if adjoint else time)
