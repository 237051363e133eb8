"""The public measures of an evolution."""

from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.quantum_info import Statevector

from pf_synth.circuits import Evolution, GateSequence
from pf_synth.circuits.counts import count
from pf_synth.circuits.evolution import check_plain, numeric_sequence
from pf_synth.simulation.driven import DrivenRegister, system_of
from pf_synth.simulation.meter import NormMeter
from pf_synth.simulation.program import Program
from pf_synth.simulation.register import MAX_REGISTER_QUBITS, Register
from pf_synth.simulation.states import read_state
from pf_synth.simulation.subspace import Subspace, find_subspaces
from pf_synth.simulation.system import MAX_SUBSPACE_STATES, System
from pf_synth.support.advice import warn
from pf_synth.support.errors import LimitError

MAX_UNITARY_QUBITS = 12
MAX_WORK = 1e13  # amplitude updates: about an hour
_ROUNDING = 2e-16  # of one exponential
_FEW_REPS = 1000
_TOLERANCE = 1e-6  # of Lanczos iteration
_MOST_TABLE_ROWS = 200_000_000  # states x pieces; tables hold a fraction of that


def simulate(evolution: Evolution, state: Any) -> Statevector:
    """Return the state that the evolution's circuit produces, global phase included.

    Args:
        evolution: An evolution with a numeric time.
        state: A `Statevector`, amplitudes, a circuit, a label such as "01+", the index of a basis
            state, or "hartree-fock".
    """
    sequence = numeric_sequence(evolution)
    _check_qubits("a state vector", evolution, MAX_REGISTER_QUBITS)
    start, size = read_state(state, evolution.hamiltonian), 2**evolution.num_qubits
    program = Program(sequence.splitting)
    most = min(size // 16 + 2, MAX_SUBSPACE_STATES, _MOST_TABLE_ROWS // (len(program.pieces) + 1))
    driven = sequence.splitting.drive is not None
    bases = None if driven else find_subspaces(program.pieces, start.basis, most)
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
    """
    sequence = numeric_sequence(evolution)
    _check_qubits("a unitary", evolution, MAX_UNITARY_QUBITS)
    program, size = Program(sequence.splitting), 2**evolution.num_qubits
    if sequence.splitting.drive:
        register = DrivenRegister(program, evolution.num_qubits)
        _check_work(register.unitary_work(sequence))
        return register.unitary(sequence) * _constant_phase(sequence)
    result = np.zeros((size, size), dtype=complex)
    for basis in find_subspaces(program.pieces, np.arange(size), size) or ():
        result[np.ix_(basis, basis)] = Subspace(program, basis).unitary(sequence)
    return result * _constant_phase(sequence)


def spectral_error(evolution: Evolution) -> float:
    """Measure the spectral norm of circuit - exp(-iHt).

    Where the Hamiltonian knows its electrons, the norm is taken over inputs with that number.

    Args:
        evolution: An evolution with a numeric time.

    Raises:
        LimitError: If the Hamiltonian is too large to simulate.
    """
    return _measure(evolution, None)


def state_error(evolution: Evolution, state: Any) -> float:
    """Measure the distance between the circuit's and the exact evolution of one state.

    Args:
        evolution: An evolution with a numeric time.
        state: As for `simulate`.
    """
    if state is None:
        raise TypeError("state must be a state, not None; spectral_error covers all states")
    return _measure(evolution, state)


def eigenvalue_error(evolution: Evolution, *, state: Any = None) -> float:
    """Measure the largest error of an energy: the eigenphase error of one step, over the step.

    Rounding puts a floor under it that grows as the step shrinks. A figure near that floor comes
    with a warning that names it.

    Args:
        evolution: An evolution with a numeric time.
        state: Measure only the level with the most weight in this state. That is matrix-free, and
            reaches larger Hamiltonians. See `simulate` for the forms it can take.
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


def _measure(evolution: Evolution, state: Any) -> float:
    sequence, system = numeric_sequence(evolution), _system(evolution, state)
    if not sequence.time:
        return 0.0
    meter = NormMeter(system, system.sectors(sequence.splitting), _TOLERANCE)
    _check_work(meter.work(sequence) + meter.start_work(sequence))
    error = meter.error(sequence)
    return _above_rounding(error, _rounding(sequence)) if evolution.reps > _FEW_REPS else error


def _rounding(sequence: GateSequence) -> float:
    """Return about how far doubles leave the simulation from the sequence's unitary."""
    return _ROUNDING * count(sequence).exponentials


def _above_rounding(value: float, floor: float) -> float:
    if value <= 10 * floor:
        warn(
            f"the figure {value:.2g} is near the rounding floor of so many steps, about "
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
