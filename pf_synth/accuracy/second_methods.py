"""Checks of an estimate that share no assumption with it. Each sees a part of the error.

They scale nothing, and rank no places by a proxy.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
from scipy import sparse

from pf_synth.accuracy import effort
from pf_synth.accuracy.estimates.samples import Sample
from pf_synth.accuracy.metrics import Metric
from pf_synth.accuracy.work import WorkBudget
from pf_synth.circuits import GateSequence
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.simulation.system import System
from pf_synth.splittings import Requirements, Splitting, Term
from pf_synth.splittings.diagonal import CoulombSplitting, split_operator
from pf_synth.splittings.splitting import from_pieces
from pf_synth.splittings.terms import packed, sparse_bit_table
from pf_synth.support.errors import LimitError

_log = logging.getLogger(__name__)


def partial_errors(
    metric: Metric, sequence: GateSequence, budget: WorkBudget
) -> Iterator[tuple[str, float]]:
    """Yield the name of each check that suits the system, and the error that it finds."""
    _log.info("Checking the estimate by a second method")
    if errors := list(_whole_circuit(metric, sequence, budget)):
        yield "the whole circuit on some inputs", max(errors)
    h = metric.system.hamiltonian
    if samples := _largest_regions(metric, sequence):
        errors = [sample.errors(metric, sequence, budget)[0] for sample in samples]
        # Errors of disjoint regions add up, but each needs an electron and a hole to have one.
        active = None if h.electrons is None else min(h.electrons, h.num_modes - h.electrons)
        yield f"{len(samples)} regions cut out of it", sum(sorted(errors, reverse=True)[:active])


def _whole_circuit(metric: Metric, sequence: GateSequence, budget: WorkBudget) -> Iterator[float]:
    for narrow in metric.narrowed():
        with suppress(LimitError):
            meter = narrow.meter(sequence.splitting)
            start = meter.start_work(sequence)
            for work, measure in (
                (start + meter.work(sequence), meter.error),
                (start + meter.probe_work(sequence), meter.probe),
            ):
                if work <= effort.CHECK_WORK:
                    budget.spend(work)
                    yield measure(sequence)
                    break


def _largest_regions(metric: Metric, sequence: GateSequence) -> list[Sample]:
    """Return regions of the largest size that is affordable. Larger ones hold more resonances."""
    h, splitting = metric.system.hamiltonian, sequence.splitting.termwise
    for size in effort.REGION_QUBITS:
        samples = list(islice(_regions(h, splitting, size), effort.MOST_REGIONS))
        if not samples or len(samples) * samples[0].work(metric, sequence) <= effort.CHECK_WORK:
            break
    return samples


def _regions(h: Hamiltonian, splitting: Splitting, size: int) -> Iterator[Sample]:
    """Yield disjoint sets of qubits with the terms that lie inside, and nothing of the others."""
    if isinstance(h, FermionicHamiltonian) and h.two_body is not None:
        return  # a molecule's orbitals are nothing without the field of the others
    if splitting.in_pauli_terms:
        terms = [term for f in splitting.fragments for piece in f.pieces for term in piece]
        held = sparse_bit_table([t.x or t.z for t in terms], h.num_qubits).astype(float)
        couplings = held.T @ sparse.diags_array(np.abs([t.coefficient for t in terms])) @ held
        cuts = (_cut(splitting, qubits) for qubits in _tiles(sparse.csr_array(couplings), size))
        yield from (Sample.of_fragments(cut) for cut in cuts if len(cut.fragments) > 1)
    elif isinstance(splitting, CoulombSplitting):
        h, levels = splitting.hamiltonian, splitting.site_energies
        assert h.coulomb is not None
        for modes in _tiles(sparse.csr_array(np.abs(h.one_body) + np.abs(h.coulomb)), size):
            square = np.ix_(modes, modes)
            part = FermionicHamiltonian(
                constant=0.0, one_body=h.one_body[square], coulomb=h.coulomb[square]
            )
            yield Sample(System(part), split_operator("", part, Requirements(), levels[modes]))


def _tiles(couplings: sparse.csr_array, size: int) -> Iterator[list[int]]:
    """Yield sets of qubits, each grown along strong couplings from the busiest qubit left."""
    loads = couplings.sum(axis=1)
    free = loads > 0
    while free.any():
        tile, pulls = list[int](), np.eye(1, len(loads), int((loads * free).argmax()))[0]
        while len(tile) < size and (pulls * free).any():
            tile.append(int((pulls * free).argmax()))
            free[tile[-1]] = False
            pulls += couplings[[tile[-1]]].toarray()[0]
        yield sorted(tile)


def _cut(splitting: Splitting, qubits: list[int]) -> Splitting:
    outside = ~sum(1 << qubit for qubit in qubits)
    fragments = [
        [
            tuple(
                Term(packed(x, qubits), packed(z, qubits), value)
                for x, z, value in piece
                if not (x | z) & outside
            )
            for piece in fragment.pieces
        ]
        for fragment in splitting.fragments
    ]
    return from_pieces(fragments, len(qubits))
