"""The public measures of an evolution."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.quantum_info import Statevector

from pf_synth.accuracy import NormMetric
from pf_synth.accuracy.commutators.pauli import commutator_bound, exact_accuracy
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.circuits.counts import count
from pf_synth.evolution.result import Evolution, check_plain, numeric_sequence
from pf_synth.simulation.driven import DrivenRegister, system_of
from pf_synth.simulation.norm_errors import NormSimulator
from pf_synth.simulation.program import Program
from pf_synth.simulation.register import MAX_REGISTER_QUBITS, Register
from pf_synth.simulation.states import read_state
from pf_synth.simulation.subspace import Subspace, find_subspaces
from pf_synth.simulation.system import MAX_SUBSPACE_STATES, System
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError, LimitError
from pf_synth.support.work import WorkBudget

MAX_UNITARY_QUBITS = 12
MAX_WORK = 1e13  # amplitude updates: about an hour
_ROUNDING = 2e-16  # of one exponential
_FEW_REPS = 1000
_TOLERANCE = 1e-6  # of Lanczos iteration
_MOST_TABLE_ROWS = 200_000_000  # states x groups; tables hold a fraction of that


def simulate(evolution: Evolution, state: Any) -> Statevector:
    """Return the state that the evolution's circuit produces, global phase included.

    Args:
        evolution: An evolution with a numeric time.
        state: A `Statevector`, amplitudes, a circuit, a label such as "01+", the index of a basis
            state, "hartree-fock", a CI vector of PySCF or ffsim, or a dict of determinants and
            amplitudes such as {((0, 1), (0, 2)): 0.6, "2020": 0.8}.

    Raises:
        ValueError: If the evolution has symbols or samples terms.
        LimitError: If the state is too large, or the work would take hours.
    """
    sequence = numeric_sequence(evolution)
    _check_qubits("a state vector", evolution, MAX_REGISTER_QUBITS)
    start, size = read_state(state, evolution.hamiltonian), 2**evolution.num_qubits
    program = Program(sequence.splitting)
    most = min(size // 16 + 2, MAX_SUBSPACE_STATES, _MOST_TABLE_ROWS // (len(program.groups) + 1))
    driven = sequence.splitting.drive is not None
    bases = None if driven else find_subspaces(program.groups, start.basis, most)
    result = np.zeros(size, dtype=complex)
    result[start.basis] = start.amplitudes * _constant_phase(sequence)
    if bases is None:
        register = (DrivenRegister if driven else Register)(program, evolution.num_qubits)
        _check_work(register.column_work(sequence))
        return Statevector(register.evolve_column(result[:, None], sequence)[:, 0])
    for basis in bases:
        space = Subspace(program, basis)
        _check_work(len(bases) * space.column_work(sequence))
        result[basis] = space.evolve_column(result[basis, None], sequence)[:, 0]
    return Statevector(result)


def unitary(evolution: Evolution) -> np.ndarray:
    """Return the matrix of the evolution's circuit, global phase included, for up to 12 qubits.

    Args:
        evolution: An evolution with a numeric time.

    Raises:
        ValueError: If the evolution has symbols or samples terms.
        LimitError: If it has more qubits.
    """
    sequence = numeric_sequence(evolution)
    _check_qubits("a unitary", evolution, MAX_UNITARY_QUBITS)
    program, size = Program(sequence.splitting), 2**evolution.num_qubits
    if sequence.splitting.drive:
        register = DrivenRegister(program, evolution.num_qubits)
        _check_work(register.unitary_work(sequence))
        return register.unitary(sequence) * _constant_phase(sequence)
    result = np.zeros((size, size), dtype=complex)
    for basis in find_subspaces(program.groups, np.arange(size), size) or ():
        result[np.ix_(basis, basis)] = Subspace(program, basis).unitary(sequence)
    return result * _constant_phase(sequence)


def spectral_error(evolution: Evolution) -> float:
    """Measure the spectral norm of circuit - exp(-iHt).

    That is the largest |(U - exp(-iHt)) psi| over states psi, with U the circuit's unitary, global
    phase included. Where the Hamiltonian knows its electrons, psi has that number.

    Args:
        evolution: An evolution with a numeric time.

    Raises:
        LimitError: If the Hamiltonian is too large to simulate.
    """
    return _measure(evolution, None)


def state_error(evolution: Evolution, state: Any) -> float:
    """Measure the distance between the circuit's and the exact evolution of one state.

    That is |(U - exp(-iHt)) psi|, with U the circuit's unitary, global phase included.

    Args:
        evolution: An evolution with a numeric time.
        state: The state psi, as for `simulate`.

    Raises:
        LimitError: If the Hamiltonian is too large to simulate.
    """
    if state is None:
        raise TypeError("state must be a state, not None; spectral_error covers all states")
    return _measure(evolution, state)


def eigenvalue_error(evolution: Evolution, *, state: Any = None) -> float:
    """Measure the largest error of an energy: the eigenphase error of one step, over the step.

    A step d is exp(-iH'd) for some effective Hamiltonian H', and this is the largest |E' - E| over
    their levels. A processor only changes the eigenvectors, and so plays no part. Rounding puts a
    floor under the error that grows as the step shrinks. A value near it comes with a warning.

    Args:
        evolution: An evolution with a numeric time.
        state: Measure only the level with the most weight in this state. That is matrix-free, and
            reaches larger Hamiltonians. See `simulate` for the forms it can take.

    Raises:
        ValueError: If the evolution does not repeat one step of a constant Hamiltonian.
        LimitError: If the Hamiltonian is too large to simulate.

    References:
        Morales, Costa, Pantaleoni, Burgarth, Sanders and Berry, arXiv:2210.15817.
    """
    from pf_synth.simulation.levels import largest_shift, shift_of_state

    check_plain(evolution, "eigenvalue_error")
    time, system = numeric_sequence(evolution).time, _system(evolution, state)
    if not time:
        return 0.0
    one_step = numeric_sequence(replace(evolution, time=time / evolution.reps, reps=1))
    shift = (largest_shift if state is None else shift_of_state)(system, one_step)
    floor = _rounding(one_step) / abs(one_step.time)
    # With one step for the whole time there would be a floor too, which surprises nobody.
    return _above_rounding(shift, floor) if evolution.reps > _FEW_REPS else shift


def error_bound(evolution: Evolution) -> Accuracy:
    """Return a rigorous bound on the spectral norm of circuit - exp(-iHt), at any size.

    On up to 12 fragments, any formula gets the series of their nested commutators, with its
    remainder. On more, that is done for LieTrotter and Strang, and other formulas get a bound from
    the sizes of the terms alone, which is often too large by many orders of magnitude. The rounding
    of angles and weights is not included. The bound holds for the inputs in its `covers`: all
    states, unless the splitting relies on the number of electrons. It is for exact rotations: for
    a plan in T gates, add the "synthesis_error" of its `to_dict`.

    Args:
        evolution: An evolution with a numeric time.

    Raises:
        ValueError: If the time is symbolic, or the splitting is a double factorisation.

    References:
        Childs, Su, Tran, Wiebe and Zhu, Phys. Rev. X 11, 011020 (2021).
    """
    check_plain(evolution, "error_bound")
    sequence, metric = numeric_sequence(evolution), NormMetric(System(evolution.hamiltonian))
    if not sequence.time or sequence.splitting.exact:
        return exact_accuracy(metric, sequence)
    if sequence.splitting.fitted_to:
        raise InputError("a fitted circuit has no commutator bound; its assess() gives its error")
    estimator = commutator_bound(metric, sequence.splitting, WorkBudget(math.inf), thorough=True)
    if estimator is None:
        raise InputError(
            f"the splitting {evolution.splitting!r} has no commutator bound, because its fragments "
            "are dense in Pauli terms; use a splitting such as 'groups'"
        )
    return estimator.accuracy(sequence)


def _measure(evolution: Evolution, state: Any) -> float:
    sequence, system = numeric_sequence(evolution), _system(evolution, state)
    if not sequence.time:
        return 0.0
    simulator = NormSimulator(system, system.sectors(sequence.splitting), _TOLERANCE)
    _check_work(simulator.work(sequence) + simulator.start_work(sequence))
    error = simulator.error(sequence)
    return _above_rounding(error, _rounding(sequence)) if evolution.reps > _FEW_REPS else error


def _rounding(sequence: GateSequence) -> float:
    """Return about how far doubles leave the simulation from the sequence's unitary."""
    return _ROUNDING * count(sequence).exponentials


def _above_rounding(value: float, floor: float) -> float:
    if value <= 10 * floor:
        warn(
            f"the error {value:.2g} is near the rounding floor of so many steps, about "
            f"{floor:.1g}, so the formula's own error may be far smaller; use error_bound, or "
            "fewer repetitions"
        )
    return value


def _system(evolution: Evolution, state: Any) -> System:
    h = evolution.hamiltonian
    return system_of(h, None if state is None else read_state(state, h))


def _constant_phase(sequence: GateSequence) -> complex:
    return np.exp(-1j * sequence.time * sequence.splitting.constant)


def _check_qubits(what: str, evolution: Evolution, most: int) -> None:
    if evolution.num_qubits > most:
        raise LimitError(f"{what} is limited to {most} qubits, and this has {evolution.num_qubits}")


def _check_work(work: float) -> None:
    if work > MAX_WORK:
        raise LimitError(
            f"the simulation would take {work:.0e} amplitude updates, and the limit is "
            f"{MAX_WORK:.0e}; use fewer repetitions, or a single state"
        )
