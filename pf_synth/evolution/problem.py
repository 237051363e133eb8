"""What must come out right: a Hamiltonian's evolution, from some inputs, for some observables."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from pf_synth.accuracy import NormMetric, Stage, estimators
from pf_synth.accuracy.commutators.pauli import exact_accuracy
from pf_synth.accuracy.effort import WORK
from pf_synth.accuracy.observable_metric import ObservableMetric
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.circuits.compiler import Compiler
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.expansions import read_expansion
from pf_synth.hardware import Ends
from pf_synth.simulation.driven import system_of
from pf_synth.simulation.observables import Observables
from pf_synth.simulation.preparation import MOST_VECTOR_QUBITS, Preparation
from pf_synth.simulation.register import MAX_REGISTER_QUBITS
from pf_synth.simulation.states import HARTREE_FOCK, State, for_state, is_named, read_state
from pf_synth.support.errors import LimitError
from pf_synth.support.threads import one_blas_thread
from pf_synth.support.work import OverBudgetError, WorkBudget

_TRIMMED = (
    "no error can be larger; gates were dropped that this input or these observables would see, "
    "and the rest is too large to simulate"
)


@dataclass(frozen=True, eq=False)
class Problem:
    """A Hamiltonian, with the one input and the observables if the user has named them."""

    hamiltonian: Hamiltonian
    state: Any = None
    observables: Observables | None = None

    @classmethod
    def read(cls, hamiltonian: Hamiltonian, state: Any, observables: Any) -> Self:
        """Read a user's `observables`. The `state` is read when it is first needed."""
        if observables is not None:
            observables = Observables.read(observables, hamiltonian)
        return cls(hamiltonian, state, observables)

    def with_hamiltonian(self, hamiltonian: Hamiltonian) -> Self:
        """Return the same inputs and observables, which share their metric if they can."""
        return self if hamiltonian is self.hamiltonian else replace(self, hamiltonian=hamiltonian)

    @cached_property
    def metric(self) -> NormMetric:
        """The distance in which the error is taken."""
        return self._make_metric()

    def _make_metric(self) -> NormMetric:
        h, state = self.hamiltonian, self._listed_state()
        if self.state is not None and not is_named(self.state, HARTREE_FOCK):
            h = for_state(h, state)
        system = system_of(h, state)
        if self.observables and self.ends:
            return ObservableMetric(system, self.observables, self._preparation, self.ends)
        preparation = self._preparation if h.num_qubits > MOST_VECTOR_QUBITS else None
        return NormMetric(system, has_state=self.state is not None, preparation=preparation)

    @cached_property
    def has_the_electrons(self) -> bool:
        """Whether the inputs are sure to have the Hamiltonian's number of them."""
        h = self.hamiltonian
        if self.state is None or is_named(self.state, HARTREE_FOCK):
            return True
        if h.electrons is None or not read_expansion(self.state, h):
            return False
        return for_state(h, self._listed_state()) is h

    @cached_property
    def ends(self) -> Ends | None:
        """What lets gates be dropped at the two ends of a circuit, if there are observables."""
        if not self.observables:
            return None
        inputs = self._preparation.lone if self._preparation else {}
        return Ends(inputs, self.observables.letters)

    def assess(self, sequence: GateSequence, compiler: Compiler) -> Accuracy:
        """Return the error of a circuit that is already chosen, by the first method that can."""
        kept = compiler.ends
        is_whole = kept is None or (self.ends is not None and kept.covers(self.ends))
        if not sequence.time or (is_whole and sequence.splitting.exact):
            return exact_accuracy(self.metric, sequence)
        if not is_whole:
            sequence = compiler.literal(sequence)
        with one_blas_thread():
            for stage in Stage if is_whole else [Stage.EXACT]:
                found = estimators(stage, self.metric, [sequence.splitting], WorkBudget(WORK))
                for estimator in found:
                    with suppress(OverBudgetError):
                        return estimator.final_accuracy(sequence)
        if not is_whole:
            largest = 2.0 * (self.observables.norm if self.observables else 1)
            return Accuracy(largest, "bound", _TRIMMED, covers=self.metric.covers("all"))
        raise LimitError(
            "the error of this evolution can be neither simulated nor estimated; "
            "assess a shorter time, or another splitting"
        )

    @cached_property
    def _preparation(self) -> Preparation | None:
        return None if self.state is None else Preparation.read(self.state, self.hamiltonian)

    def _listed_state(self) -> State | None:
        """Return the input's amplitudes, unless there is none or they are too many."""
        if self.state is None:
            return None
        if not self.observables and self.hamiltonian.num_qubits <= MAX_REGISTER_QUBITS:
            return read_state(self.state, self.hamiltonian)
        assert self._preparation is not None
        return self._preparation.whole
