"""The public measures of an evolution."""

from typing import Any

import numpy as np
from qiskit.circuit import ParameterExpression
from qiskit.quantum_info import Statevector

from pf_synth.circuits import Evolution
from pf_synth.simulation.blocks import Block, find_blocks
from pf_synth.simulation.meter import Meter
from pf_synth.simulation.problem import MAX_BLOCK_STATES, Problem
from pf_synth.simulation.program import Program
from pf_synth.simulation.register import MAX_REGISTER_QUBITS, Register
from pf_synth.simulation.states import read_state
from pf_synth.support.errors import InputError, LimitError

MAX_UNITARY_QUBITS = 12
MAX_WORK = 1e14  # amplitude updates: more than a day


def simulate(evolution: Evolution, state: Any) -> Statevector:
    """Return the state that the evolution's circuit produces, global phase included.

    Args:
        evolution: An evolution with a numeric time.
        state: A `Statevector`, amplitudes, a circuit, a label such as "01+", the index of a basis
            state, or "hartree-fock".
    """
    time, splitting = numeric_time(evolution), evolution._splitting
    _check_qubits("a state vector", evolution, MAX_REGISTER_QUBITS)
    start, size = read_state(state, evolution.hamiltonian), 2**evolution.num_qubits
    _check_work(evolution.counts.exponentials * 100)
    program = Program(splitting)
    bases = find_blocks(program.pieces, start.basis, min(size // 16 + 2, MAX_BLOCK_STATES))
    spaces = (
        [Block(program, b) for b in bases] if bases else [Register(program, evolution.num_qubits)]
    )
    result = np.zeros(size, dtype=complex)
    result[start.basis] = start.amplitudes * np.exp(-1j * time * splitting.constant)
    for space in spaces:
        rows = space.basis if bases else slice(None)
        result[rows] = space.evolve(result[rows, None], evolution._schedule, time / evolution.reps)[
            :, 0
        ]
    return Statevector(result)


def unitary(evolution: Evolution) -> np.ndarray:
    """Return the matrix of the evolution's circuit, global phase included, for up to 12 qubits."""
    time, splitting = numeric_time(evolution), evolution._splitting
    _check_qubits("a unitary", evolution, MAX_UNITARY_QUBITS)
    program, size = Program(splitting), 2**evolution.num_qubits
    result = np.zeros((size, size), dtype=complex)
    for basis in find_blocks(program.pieces, np.arange(size), size) or [np.arange(size)]:
        space, matrix = Block(program, basis), np.eye(len(basis))
        for segments, times in evolution._schedule.parts():
            part = space.run(np.eye(len(basis)), *program.steps(segments, time / evolution.reps), 1)
            matrix = np.linalg.matrix_power(part, times) @ matrix
        result[np.ix_(basis, basis)] = matrix
    return result * np.exp(-1j * time * splitting.constant)


def spectral_error(evolution: Evolution) -> float:
    """Measure the spectral norm of circuit - exp(-iHt).

    Where the Hamiltonian knows its electrons, the norm is taken over inputs with that number.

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

    Args:
        evolution: An evolution with a numeric time.
        state: Measure only the level with the most weight in this state. That is matrix-free, and
            reaches larger Hamiltonians. See `simulate` for the forms it can take.
    """
    from pf_synth.simulation.levels import largest_shift, shift_of_state

    step, h = numeric_time(evolution) / evolution.reps, evolution.hamiltonian
    problem = Problem(h, None if state is None else read_state(state, h))
    if not step:
        return 0.0
    measure = largest_shift if state is None else shift_of_state
    return measure(problem, evolution._splitting, evolution.formula, step)


def _measure(evolution: Evolution, state: Any) -> float:
    time, h = numeric_time(evolution), evolution.hamiltonian
    problem = Problem(h, None if state is None else read_state(state, h))
    if not time:
        return 0.0
    meter = Meter(problem, evolution._splitting, time)
    _check_work(meter.work(evolution.formula, evolution.reps))
    return meter.error(evolution.formula, evolution.reps)


def numeric_time(evolution: Evolution) -> float:
    """Return the time of an evolution, and refuse a symbolic one."""
    if not isinstance(evolution, Evolution):
        raise TypeError(f"evolution must be the result of evolve, not {evolution!r:.80}")
    if isinstance(evolution.time, ParameterExpression):
        raise InputError(f"the time {evolution.time} is symbolic; simulation needs a number")
    return evolution.time


def _check_qubits(what: str, evolution: Evolution, most: int) -> None:
    if evolution.num_qubits > most:
        raise LimitError(f"{what} is limited to {most} qubits, and this has {evolution.num_qubits}")


def _check_work(work: float) -> None:
    if work > MAX_WORK:
        raise LimitError(
            f"the simulation would take {work:.0e} amplitude updates, and the limit is "
            f"{MAX_WORK:.0e}; use fewer repetitions, or a single state"
        )
