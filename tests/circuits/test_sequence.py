from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf
from pf_synth.circuits import GateSequence
from pf_synth.circuits.building import build
from pf_synth.circuits.counts import count
from pf_synth.circuits.sequence import Block
from pf_synth.evolution import sequence_of
from pf_synth.simulation.program import Program
from pf_synth.simulation.subspace import Subspace
from referees.models import count_cx, exact, gate_matrix

PARTS = [SparsePauliOp(labels) for labels in (["XXI"], ["IZZ", "ZII"], ["YIY"])]
WEIGHTS = st.floats(0.1, 1) | st.floats(-1, -0.1)
BLOCKS = st.builds(
    Block, st.lists(WEIGHTS, min_size=1, max_size=4).map(tuple), st.integers(1, 3), st.just(())
)


@given(st.lists(BLOCKS, min_size=1, max_size=3))
def test_any_blocks_give_gates_counts_and_a_simulation_that_agree(blocks):
    splitting = sequence_of(pf.evolve(PARTS, 1, formula="Strang")).splitting
    sequence = GateSequence(splitting, 1.0, 0.7, tuple(blocks), 1, 1)
    factors = [
        exact(part, 0.7 * weight)
        for block in blocks
        for _ in range(block.repeats)
        for index, weight in enumerate(block.sweeps)
        for part in PARTS[:: -1 if index % 2 else 1]
    ]
    expected, space = reduce(np.matmul, factors[::-1]), Subspace(Program(splitting), np.arange(8))
    assert gate_matrix(build(sequence)) == pytest.approx(expected)
    assert space.evolve(np.eye(8), sequence) == pytest.approx(expected)
    assert space.unitary(sequence) == pytest.approx(expected)
    assert space.evolve_by_powers(np.eye(8, 1), sequence) == pytest.approx(expected[:, :1])
    assert count(sequence).cx == count_cx(build(sequence))
