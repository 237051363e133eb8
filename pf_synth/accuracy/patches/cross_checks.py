"""Checks of an estimate that share no assumption with it. Each sees a part of the error.

They scale nothing, and rank no places by a proxy.
"""

import logging
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from pf_synth.accuracy import effort
from pf_synth.accuracy.metrics import Metric
from pf_synth.accuracy.patches.growth import grown
from pf_synth.accuracy.patches.samples import Sample
from pf_synth.accuracy.state_vector import errors_on_some_inputs
from pf_synth.circuits import GateSequence
from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.splittings import Splitting
from pf_synth.splittings.restriction import restricted
from pf_synth.splittings.terms import sparse_bit_table
from pf_synth.support.work import WorkBudget

_log = logging.getLogger(__name__)


def partial_errors(metric: Metric, sequence: GateSequence, budget: WorkBudget) -> dict[str, float]:
    """Return the error that each check finds, by its name, for those that suit the system."""
    _log.info("Checking the estimate by a second method")
    found = {}
    if errors := errors_on_some_inputs(metric, sequence, budget):
        found["the whole circuit on some inputs"] = max(errors)
    if regions := _largest_regions(metric, sequence):
        errors = sorted((own.errors(metric, sequence, budget)[0] for own in regions), reverse=True)
        # Errors of disjoint regions add up, but each needs an electron and a hole to have one.
        h = metric.system.hamiltonian
        active = None if h.electrons is None else min(h.electrons, h.num_modes - h.electrons)
        found[f"{len(regions)} regions cut out of it"] = sum(errors[:active])
    return found


def _largest_regions(metric: Metric, sequence: GateSequence) -> list[Sample]:
    """Return regions of the largest size that is affordable. Larger ones hold more resonances."""
    h, splitting = metric.system.hamiltonian, sequence.splitting
    if isinstance(h, FermionicHamiltonian) and h.two_body is not None:
        return []  # a molecule's orbitals are nothing without the field of the others
    couplings = _couplings(splitting)
    for size in effort.REGION_QUBITS:
        parts = (restricted(splitting, qubits) for qubits in _tiles(couplings, size))
        regions = (Sample.of_fragments(part) for part in parts if not part.exact)
        samples = list(islice(regions, effort.MOST_REGIONS))
        if not samples or len(samples) * samples[0].work(metric, sequence) <= effort.CHECK_WORK:
            break
    return samples


def _couplings(splitting: Splitting) -> sparse.csr_array:
    """Return the summed sizes of the terms that join each two qubits."""
    if splitting.in_pauli_terms:
        terms = [t for own in splitting.termwise.fragments for group in own.groups for t in group]
        held = sparse_bit_table([t.x or t.z for t in terms], splitting.num_qubits).astype(float)
        sizes = sparse.diags_array(np.abs([term.coefficient for term in terms]))
        return sparse.csr_array(held.T @ sizes @ held)
    total = np.zeros((splitting.num_qubits,) * 2)
    for own in splitting.fermionic_fragments:
        assert own.coulomb is not None
        total += np.abs(own.one_body) + np.abs(own.coulomb)
    return sparse.csr_array(total)


def _tiles(couplings: sparse.csr_array, size: int) -> Iterator[list[int]]:
    """Yield disjoint sets of qubits, each grown along strong couplings from the busiest left."""
    loads = couplings.sum(axis=1)
    free = loads > 0

    def pulls(tile: list[int]) -> np.ndarray:
        own = couplings[tile].sum(axis=0)
        return np.where(free & (own > 0), own, -1)

    while free.any():
        tile = grown([int((loads * free).argmax())], size, pulls)
        free[tile] = False
        yield sorted(tile)
