"""Running an input, bricks or a sequence's fragments on a matrix product state."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from qiskit import transpile
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.csgraph import reverse_cuthill_mckee

from pf_synth.circuits import GateSequence
from pf_synth.hardware import Brick
from pf_synth.hardware.bricks import fuse
from pf_synth.simulation.diagonal_operator import DiagonalOperator, diagonal_operators
from pf_synth.simulation.matrix_product import SPLIT_WORK, MatrixProductState
from pf_synth.simulation.preparation import Preparation
from pf_synth.splittings import Fragment, Gate, Term, TermGroup
from pf_synth.splittings.one_qubit import MATRICES
from pf_synth.splittings.terms import bits, support
from pf_synth.support.errors import LimitError

_DUST = 1e-15  # entries of a gate that rounding has left where a symmetry forbids them
_MOST_DENSE_SITES = 4  # of a group that is applied as one matrix
_PATIENCE = 0.05  # of the work allowed; so much is spent before the rest is extrapolated
# The factors by which a coarse run discards more, and by which an error may pass its aim.
_COARSER, _TOLERATED = 10, 1.5
_MOST_REFINEMENTS = 3
_EXCHANGE = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])

Sites = Mapping[int, int]  # of each qubit


class Operation(NamedTuple):
    """A matrix on sites in rising order, or a diagonal operator for some `time`."""

    sites: Sequence[int]
    operator: np.ndarray | DiagonalOperator
    time: float = 0.0

    @property
    def splits(self) -> int:
        """About how many decompositions it takes."""
        span = self.sites[-1] - self.sites[0]
        if isinstance(self.operator, DiagonalOperator):
            return 2 * span
        return 2 * span - (len(self.sites) - 1)


def arrange(qubits: Iterable[int], supports: Sequence[Sequence[int]]) -> dict[int, int]:
    """Put qubits in a row, with those of each support close together."""
    used = set(qubits)
    pairs = [pair for own in supports for pair in pairwise(own)]
    edges = np.array(pairs, int).reshape(-1, 2).T
    graph = sparse.csr_array((np.ones(len(pairs)), edges), shape=(max(used) + 1,) * 2)
    orders = (sorted(used), [q for q in reverse_cuthill_mckee(graph).tolist() if q in used])

    def length(sites: Sites) -> int:
        places = ([sites[qubit] for qubit in own] for own in supports)
        return sum(max(own) - min(own) for own in places)

    return min(({qubit: site for site, qubit in enumerate(order)} for order in orders), key=length)


def placed(term: Term, sites: Sites) -> Term:
    """Return a term on the sites of its qubits."""
    x, z = (sum(1 << sites[qubit] for qubit in bits(mask)) for mask in (term.x, term.z))
    return Term(x, z, term.coefficient)


def input_bricks(preparation: Preparation) -> tuple[dict[int, np.ndarray], list[Brick]]:
    """Return a product state, and the bricks that make the input of it, up to a phase."""
    if len(preparation.lone) == len(preparation.factor_of):
        return preparation.lone, []
    if preparation.circuit is None:
        raise LimitError("an entangled input must be a circuit for a matrix product state")
    circuit = transpile(preparation.circuit, basis_gates=["u", "cx"], optimization_level=0)
    gates = []
    for step in circuit.data:
        if step.name in ("barrier", "delay"):
            continue
        if step.name not in ("u", "cx"):
            raise LimitError("the input's circuit must be unitary for a matrix product state")
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        gates.append(Gate(step.name, qubits, tuple(map(float, step.params))))
    return dict.fromkeys(preparation.factor_of, np.array([1.0, 0.0])), fuse(gates)


def brick_operations(bricks: Iterable[Brick], sites: Sites) -> list[Operation]:
    operations = []
    for brick in bricks:
        assert brick.matrix is not None
        where, matrix = [sites[qubit] for qubit in reversed(brick.qubits)], _clean(brick.matrix)
        if where[0] > where[-1]:
            where, matrix = where[::-1], matrix[_EXCHANGE]
        operations.append(Operation(where, matrix))
    return operations


class FragmentOperations:
    """Turns the fragments of sequences into operations on one row of sites."""

    def __init__(self, sites: Sites) -> None:
        self._sites = sites
        self._generators = cache(self._find_generators)

    def __call__(self, sequence: GateSequence) -> list[Operation]:
        exponential = cache(self._exponential)
        return [
            operation
            for segment in sequence.unrolled()
            for cell in sequence.cells(segment)
            if isinstance(cell, Fragment)
            for operation in exponential(cell, segment.weight * sequence.step)
        ]

    def splits(self, sequence: GateSequence) -> int:
        """Return about how many decompositions a sequence takes, without listing them."""
        fragments = sequence.splitting.fragments
        each = [sum(own.splits for own in self._generators(fragment)) for fragment in fragments]
        return sum(
            times * passes * sum(each[cell // 2] for cell in cells if cell % 2)
            for walk, times in sequence.parts()
            for (cells, runs), passes in walk.passes.items()
            if runs
        )

    def _exponential(self, fragment: Fragment, time: float) -> list[Operation]:
        operations = []
        for sites, operator, rate in self._generators(fragment):
            if isinstance(operator, DiagonalOperator):
                operations.append(Operation(sites, operator, time))
            elif rate:
                # A series keeps the zeros that a symmetry puts in the matrix.
                operations.append(Operation(sites, _clean(expm(-1j * time * operator))))
            else:
                operations.append(Operation(sites, operator))
        return operations

    def _find_generators(self, fragment: Fragment) -> list[Operation]:
        groups = (tuple(placed(term, self._sites) for term in own) for own in fragment.groups)
        return [generator for group in groups if group for generator in _generators(group)]


def _generators(group: TermGroup) -> Iterator[Operation]:
    """Yield a group's Hermitian parts, with a time of 1, and fixed changes of basis between."""
    sites = list(bits(support(group)))
    if len(sites) <= 2:
        yield Operation(sites, _matrix(group, sites), 1.0)
    elif sites[-1] - sites[0] < _MOST_DENSE_SITES:
        sites = list(range(sites[0], sites[-1] + 1))
        yield Operation(sites, _matrix(group, sites), 1.0)
    elif any(term.x for term in group):
        for term in group:
            # Each of these reflections exchanges its letter with Z.
            turns = [
                Operation([site], (MATRICES[term.axis(site)] + MATRICES["Z"]) / math.sqrt(2))
                for site in bits(term.x)
            ]
            yield from turns
            yield from _generators((Term(0, term.support, term.coefficient),))
            yield from turns
    elif all(term.z < 4 << next(bits(term.z)) for term in group):  # nearest neighbours
        for term in sorted(group, key=lambda term: next(bits(term.z)) % 2):
            yield from _generators((term,))
    else:
        yield from (Operation(own.sites, own, 1.0) for own in diagonal_operators(group))


def _matrix(group: TermGroup, sites: Sequence[int]) -> np.ndarray:
    strings = (reduce(np.kron, [MATRICES[term.axis(site)] for site in sites]) for term in group)
    return np.tensordot([term.coefficient for term in group], list(strings), 1)


def converged_run(
    vectors: Sequence[np.ndarray], operations: Sequence[Operation], error: float, most_work: float
) -> tuple[MatrixProductState, float]:
    """Return a product state after some operations, and its truncation error of about `error`.

    The root of the discarded weight can be several times too low, since short steps discard the
    same direction again and again. The distance from a coarser run shows by how much.

    Raises:
        LimitError: As soon as the work of a run is expected to pass `most_work`.
    """
    coarse = run(vectors, operations, _COARSER * error, most_work / 2)
    slack = sum(
        abs(time) * operator.slack
        for _, operator, time in operations
        if isinstance(operator, DiagonalOperator)
    )
    fine, found, root_weight = coarse, coarse.loss, error
    for _ in range(_MOST_REFINEMENTS):
        if found <= _TOLERATED * error:
            break
        coarse, fine = fine, run(vectors, operations, root_weight, most_work)
        before, after = math.sqrt(coarse.discarded), math.sqrt(fine.discarded)
        found = fine.loss
        if 2 * after < before:
            coherence = max(fine.distance(coarse) / (before - after), 1.0)
            found = min(found, coherence * after)
        root_weight /= max(found / error, _COARSER / 2)
    return fine, found + slack


def run(
    vectors: Sequence[np.ndarray],
    operations: Sequence[Operation],
    root_weight: float,
    most_work: float,
) -> MatrixProductState:
    """Return a product state after some operations. It discards `root_weight` squared at most.

    Raises:
        LimitError: As soon as the work is expected to pass `most_work`.
    """
    operations = _fused(operations)
    total = sum(operation.splits for operation in operations)
    if SPLIT_WORK * total > most_work:
        raise LimitError("the gates are too many, or too far apart, for a matrix product state")
    state = MatrixProductState(vectors, root_weight**2 / max(total, 1))
    done, spent = [0], [0.0]
    for operation in _zigzag(operations, state):
        if isinstance(operation.operator, DiagonalOperator):
            state.apply_diagonal(operation.operator, operation.time)
        else:
            state.apply(operation.sites, operation.operator)
        done.append(done[-1] + operation.splits)
        spent.append(state.work)
        if state.work > _PATIENCE * most_work and _extrapolated(done, spent, total) > most_work:
            raise LimitError("the state is too entangled for a matrix product state")
    return state


def _extrapolated(done: Sequence[int], spent: Sequence[float], total: int) -> float:
    """Return the work for all decompositions, by a power law through the latest half of them."""
    half = bisect_left(done, done[-1] / 2)
    power = 1.0
    if done[half] < 0.75 * done[-1]:
        power = math.log(spent[-1] / spent[half]) / math.log(done[-1] / done[half])
    return spent[-1] * (total / done[-1]) ** min(power, 3.0)


def expectations(state: MatrixProductState, strings: Sequence[Term], sites: Sites) -> np.ndarray:
    """Return the expectation value of each string."""
    factors = [{sites[q]: MATRICES[own.axis(q)] for q in bits(own.support)} for own in strings]
    values = np.zeros(len(strings))
    for index in sorted(range(len(strings)), key=lambda index: min(factors[index])):
        values[index] = state.expectation(factors[index])
    return values


def _fused(operations: Iterable[Operation]) -> list[Operation]:
    """Join each matrix to the one before it on the same sites, if nothing has come between."""
    fused: list[Operation] = []
    latest: dict[int, int] = {}
    for operation in operations:
        sites, matrix, _ = operation
        place = latest.get(sites[0])
        if place is not None and all(latest.get(site) == place for site in sites):
            earlier_sites, earlier, _ = fused[place]
            is_same_run = earlier_sites == sites
            if is_same_run and isinstance(matrix, np.ndarray) and isinstance(earlier, np.ndarray):
                fused[place] = Operation(sites, _clean(matrix @ earlier))
                continue
        latest |= dict.fromkeys(sites, len(fused))
        fused.append(operation)
    return fused


def _zigzag(operations: Sequence[Operation], state: MatrixProductState) -> Iterator[Operation]:
    """Yield layers of operations, each from the end that is nearer to the state's centre."""
    depths = [0] * len(state.tensors)
    layers: defaultdict[int, list[Operation]] = defaultdict(list)
    for operation in operations:
        depth = max(depths[site] for site in operation.sites)
        # Operations on one site need no centre, and get the odd depths between the layers.
        depth = depth | 1 if len(operation.sites) == 1 else (depth | 1) + 1
        for site in operation.sites:
            depths[site] = depth
        layers[depth].append(operation)
    for depth in sorted(layers):
        layer = sorted(layers[depth], key=lambda operation: operation.sites[0])
        middle = (layer[0].sites[0] + layer[-1].sites[-1]) / 2
        yield from reversed(layer) if depth % 2 == 0 and state.centre > middle else layer


def _clean(matrix: np.ndarray) -> np.ndarray:
    return np.where(np.abs(matrix) < _DUST, 0, matrix)
