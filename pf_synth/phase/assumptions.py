"""What a cost of phase estimation rests on, in sentences that can be quoted with it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pf_synth import __version__
from pf_synth.fault_tolerant import SYNTHESES, count_gates
from pf_synth.formulae import Formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.base import origin_of
from pf_synth.hamiltonians.electrons import alpha_and_beta
from pf_synth.phase.estimation import PhaseEstimation, catalysts_of, level_name
from pf_synth.phase.inputs import Input
from pf_synth.phase.target import Sought
from pf_synth.splittings import Splitting

_ORBITALS = {
    "given": "The operator is evolved in the orbitals that it was given in.",
    "localized": "The operator is evolved in Edmiston and Ruedenberg's localised orbitals.",
}
_FRAGMENTS = {
    "terms": "each Pauli term, in the order given",
    "given": "the operators of the list that was given",
    "groups": "layers of commuting Pauli terms",
    "bonds": "layers of fused two-qubit blocks",
    "network": "the diagonal terms, then the other Pauli terms in a mirrored network of Cliffords",
    "free-network": "the diagonal terms, then the other Pauli terms in a network of Cliffords",
    "projectors": "layers of commuting terms, with their projectors whole",
    "swap-network": "blocks on neighbours of a line, with swaps between",
    "free-fermions": "the whole Hamiltonian, which is evolved exactly",
    "split-operator": "the interaction, and the hopping as one orbital rotation",
    "plaquettes": "the interaction, and layers of disjoint squares of hopping",
    "tiles": "the interaction, and layers of disjoint squares and paths of hopping",
    "fourier": "the interaction, and the hopping in plane waves, by a fermionic Fourier transform",
    "double-factorized": "a one-body operator, and the terms of the double factorisation",
    "compressed": "a one-body operator, and the interaction as rotated number-number terms",
}
_VARIANTS = {
    "-reversed": "The sweep starts at the other end.",
    "-centred": "The diagonal terms sit in the middle of the sweep.",
    "-halved": "Half of the diagonal part (in a network, of its one-qubit terms) closes the sweep.",
}
_SWITCHED = (
    "The control switches between forward and backward evolution, so a step that is run counts as "
    "two"
)


class GradientUse(NamedTuple):
    """A phase gradient's `bits`, or 0, its rounding's `shift`, and if it turns the `tail`."""

    bits: int
    shift: float
    tail: bool = False


def coherent_assumptions(
    qpe: PhaseEstimation,
    given: Input,
    gradient: GradientUse,
    *,
    points: int,
    reps: int,
    switched: int,
    once: int,
    sought: Sought,
    runs: str,
) -> dict[str, str]:
    """Return them by topic.

    Args:
        qpe: The plan.
        given: Its input.
        gradient: What it adds into a phase gradient.
        points: Those of its clock.
        reps: The steps from one point to the next.
        switched: The steps whose control switches between forward and backward evolution.
        once: The rotations that do not recur with the steps.
        sought: The level, or the ground level if none is named.
        runs: What is said of those that find it.
    """
    found = _shared(qpe, gradient)
    found["input"] = _input(qpe, given, sought)
    found["runs"] = runs
    clock = qpe.counts.qubits - qpe.hamiltonian.num_qubits - qpe.ancillas
    found["precision"] += ". The Trotter error, the resolution and the synthesis error are added."
    found["formula"] += f" The step is {qpe.time_step:.4g}."
    control = "Each step runs under an ordinary control."
    if switched:
        control = (
            f"{_SWITCHED}, but for an odd one out." if switched < qpe.steps else f"{_SWITCHED}."
        )
    found["readout"] = (
        f"One coherent run of {qpe.steps:,} steps, with a sine window and a Fourier transform. "
        f"The clock has {points:,} points, {_many(reps, 'step')} apart. {control} "
        f"The run gives the energy up to multiples of the period, 2 pi / ({reps:,} x step) "
        f"= {qpe.period:.4g}, with a resolution of {qpe.budget.resolution:.3g}. Window: "
        f"{qpe.window.method}."
    )
    found["synthesis"] += f" {_coherent_synthesis(qpe, once)}{_rounding(gradient)}"
    found["qubits"] += f" and {clock} for the clock."
    if SYNTHESES[qpe.synthesis].ancillas:
        found["qubits"] += " Synthesis borrows the clock's last qubit, which is idle until the end."
    return found


def robust_assumptions(
    qpe: PhaseEstimation, given: Input, gradient: GradientUse, times: Sequence[float], trials: int
) -> dict[str, str]:
    """Return those of robust rounds at some `times`, whose noise is known from so many `trials`."""
    found = _shared(qpe, gradient)
    model = SYNTHESES[qpe.synthesis]
    needed = qpe.needed_overlap
    how = " in quadrature" if qpe.confidence == "rms" else ""
    found["precision"] += (
        f", which is all {qpe.shots:,} circuits. The Trotter error and the synthesis error are "
        f"added, and the shot noise is added to them{how}."
    )
    found["runs"] = "One run, of all its circuits, finds the level."
    found["input"] = _assumed_input(qpe)
    if not given.assumed:
        start = "No input is prepared or counted."
        if given.is_known:
            start = f"The input is {qpe.state}, and its preparation is counted in every circuit."
        known = "assumed" if qpe.overlap is None else f"met: it is simulated as {qpe.overlap:.3g}"
        found["input"] = (
            f"{start} A weight of {needed:.3g} on {level_name(qpe)} is needed, and {known}."
        )
    elif needed != 1:
        found["input"] += f" A weight of {needed:.3g} on it would do."
    found["formula"] += f" The step is {qpe.time_step:.4g} in the last round."
    first, last = times[0], times[-1]
    found["readout"] = (
        f"Robust phase estimation: {qpe.shots:,} Hadamard tests of one shot each, in {len(times)} "
        f"rounds whose time about doubles, from {first:.4g} to {last:.4g}, with {qpe.steps:,} "
        f"steps in all. {_SWITCHED}. The energy is given up to multiples of the period, 2 pi / "
        f"{first:.4g} = {qpe.period:.4g}. Counts are the tests' total, on average over the draws. "
        f"The shot noise is {qpe.budget.resolution:.3g}, estimated from {trials:,} simulated runs "
        f"of the decoder. Window: {qpe.window.method}."
    )
    summed = "the summed error" if model.mixed else "twice the summed error"
    found["synthesis"] += (
        f" The synthesis error is {qpe.budget.synthesis:.3g}: {summed} of the longest circuit's "
        f"{qpe.deepest.rotations:,} rotations, over its time and its signal's contrast."
        f"{_rounding(gradient)}"
    )
    if model.ancillas:
        found["qubits"] += f", {model.ancillas} for synthesis"
    found["qubits"] += " and 1 for the control."
    found["tail"] = "No term is under the cut, so none is sampled."
    tail = qpe.tail
    if tail:
        each = "is synthesised on its own, and uses none of the ancillas"
        if gradient.tail:
            each = "is one addition into the phase gradient, of an angle with few bits"
        found["tail"] = (
            f"The {tail.terms:,} Pauli terms under the cut {tail.cut:.3g}, of one-norm "
            f"{tail.one_norm:.3g}, are sampled as in qDRIFT (after Günther et al., "
            f"arXiv:2503.05647). Each sampled rotation {each}."
        )
    return found


def _shared(qpe: PhaseEstimation, gradient: GradientUse) -> dict[str, str]:
    """Return what holds for either readout. Each ends the sentences on precision and qubits."""
    h, trotter = qpe.hamiltonian, qpe.budget.trotter
    sense = "is the root-mean-square error of one run"
    if not isinstance(qpe.confidence, str):
        sense = f"holds for one run with a probability of {100 * qpe.confidence:g}%"
    spread = ""
    if trotter.range:
        spread = f" It is expected between {trotter.range[0]:.2g} and {trotter.range[1]:.2g}."
    found = {
        "hamiltonian": _hamiltonian(h),
        "precision": f"{qpe.precision:g} {sense}",
        "basis": _basis(h),
        "active_space": _active_space(h),
        "level": _level(qpe),
        "input": "",
        "runs": "",
        "formula": _formula(qpe.formula),
        "splitting": _splitting(qpe._splitting),
        "trotter": f"The Trotter error is {trotter}: {trotter.method}.{spread}",
        "readout": "",
        "synthesis": _t_gates(qpe),
        "qubits": f"{qpe.counts.qubits:,} qubits: {h.num_qubits:,} for the system",
        "ancillas": "No ancillas are used.",
        "version": f"pf_synth {__version__}",
    }
    if getattr(h, "two_body", None) is not None:
        found["orbitals"] = _ORBITALS[qpe.orbitals]
    if qpe.ancillas:
        found["qubits"] += f", {_many(qpe.ancillas, 'ancilla')}"
        held = "The ancillas hold Hamming weights"
        if catalysts := catalysts_of(qpe):
            qubits = sum(own.qubits for own in catalysts)
            held = (
                f"{qubits} of the ancillas keep {_many(len(catalysts), 'catalyst')}, so that a "
                "Hamming weight takes one rotation. The others hold the weights and their carries"
            )
        if gradient.bits:
            held = (
                f"Rotations are additions into a phase gradient of {gradient.bits} bits, on "
                f"{gradient.bits - 1} ancillas, which each circuit prepares once and keeps. The "
                "other ancillas hold sums of bits, rows of tables, addends and carries"
            )
        found["ancillas"] = (
            f"{held}. Measurements return them to zero, with no Toffoli gates. The T gates do not "
            f"include the {qpe.counts.toffolis:,} Toffoli gates."
        )
    return found


def _rounding(gradient: GradientUse) -> str:
    if not gradient.bits:
        return ""
    return (
        f" The synthesis error also holds {gradient.shift:.3g}, a bound from the summed errors of "
        f"rounding the phase gradient's angles to {gradient.bits} bits."
    )


def _hamiltonian(h: Hamiltonian) -> str:
    """Return its summary and its notes, which say the encoding and the order of spins in full."""
    parts = repr(h).partition(": ")[2].removesuffix(">").split(", ")
    summary = ", ".join(p for p in parts if p not in (str(h.encoding), f"{h.spins} spins"))
    if h.electrons is not None and h.spins is not None:
        summary += " ({} alpha, {} beta)".format(*alpha_and_beta(h.electrons, h.spin))
    return " ".join([f"{summary}.", *h.notes])


def _basis(h: Hamiltonian) -> str:
    basis = origin_of(h).basis
    return f"The basis set is {basis}." if basis else "The input names no basis set."


def _active_space(h: Hamiltonian) -> str:
    if active_space := origin_of(h).active_space:
        return f"The active space has {active_space}."
    if h.spins is None:
        return "The whole operator is evolved."
    electrons = "" if h.electrons is None else f", with {_many(h.electrons, 'electron')}"
    return f"All {h.num_modes // 2} orbitals of the input are active{electrons}."


def _level(qpe: PhaseEstimation) -> str:
    if qpe.level is None:
        return "No level is named, so the overlap and the runs are those of the ground level."
    if qpe.level_energy is None:
        return f"The level is {qpe.level}, which has too many determinants to solve for."
    return f"The level is {qpe.level}, whose exact energy is {qpe.level_energy:.10g}."


def _formula(formula: Formula) -> str:
    text = f"{formula.name}, of order {formula.order}"
    if formula.kernel_only:
        text += " for eigenvalues"
    text += f", with {_many(formula.stages, 'stage')}"
    if formula.processor:
        text += f", and a processor of {formula.processor_stages} on the input"
    notes = [formula.citation, "reconstructed digits" if formula.reconstructed else ""]
    if any(notes):
        text += f" ({'; '.join(filter(None, notes))})"
    return f"{text}. A stage is a forward and a backward sweep."


def _splitting(splitting: Splitting) -> str:
    name = splitting.name
    suffix = next(filter(name.endswith, _VARIANTS), "")
    fragments = _FRAGMENTS.get(name.removesuffix(suffix), "the fragments of that splitting")
    variant = _VARIANTS.get(suffix, "")
    return f"{splitting.description}: a sweep applies {fragments}. {variant}".rstrip()


def _t_gates(qpe: PhaseEstimation) -> str:
    counts, error = qpe.counts, qpe.budget.rotation_error
    model = SYNTHESES[qpe.synthesis]
    each = model.t_gates(error)
    modelled = math.ceil(counts.rotations * each)
    return (
        f"A model, {qpe.synthesis} ({model.source}): {model} = {each:.4g} T gates for each of "
        f"{counts.rotations:,} rotations, to a "
        f"{'diamond distance' if model.mixed else 'spectral norm'} of {error:.2g}. These "
        f"{modelled:,} and the circuit's {counts.t_gates - modelled:,} exact T gates make "
        f"{counts.t_gates:,}."
    )


def _coherent_synthesis(qpe: PhaseEstimation, once: int) -> str:
    """Say how `CoherentReadout.budget` turns the rotations' error into the energy's."""
    budget = qpe.budget
    rms = qpe.confidence == "rms"
    start = f"The synthesis error is {budget.synthesis:.3g}"
    if SYNTHESES[qpe.synthesis].mixed:
        chance = budget.rotation_error * qpe.counts.rotations
        spoilt = f"the rotations' errors add up to a chance of {chance:.2g} that a run is spoilt"
        if rms:
            return f"{start}: {spoilt}, and the root of that is multiplied by half the period."
        return f"{start}: {spoilt}, which the confidence allows for."
    shift = f"{start}: the summed error of the steps' rotations, over the time that they run"
    if rms:
        return f"{shift}, plus that of the other {once:,} times half the period."
    return f"{shift}. The other {once:,} may spoil a run, which the confidence allows for."


def _many(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _assumed_input(qpe: PhaseEstimation) -> str:
    return f"The input is assumed to be {level_name(qpe)}. Its preparation is not counted."


def _input(qpe: PhaseEstimation, given: Input, sought: Sought) -> str:
    name, weight = level_name(qpe), qpe.overlap
    if given.assumed and weight == 1:
        return _assumed_input(qpe)
    if given.assumed or not given.is_known:
        start = "No input is prepared or counted"
        if weight is None:
            return f"{start}, and its overlap with {name} is unknown."
        return f"{start}, and its weight on {name} is assumed to be {weight:.3g}."
    start = f"The input is {qpe.state}, and its preparation is counted."
    if given.determinants > 1:
        gates = count_gates(given.exact_gates)
        start += f" That takes {gates.cx:,} CX, {gates.t_gates:,} T gates and "
        start += f"{_many(gates.rotations, 'rotation')}."
    if weight is None:
        return f"{start} Its overlap with {name} is unknown, and so are the runs needed."
    if not weight:
        return (
            f"{start} It has no overlap with {name}, which no run will find: give another state, "
            "or assume 'ground'."
        )
    known = "assumed to be " if sought.weight is None else ""
    if qpe.level:
        return f"{start} Its weight on that level is {known}{weight:.4g}."
    return (
        f"{start} Its weight on {name} is {weight:.3g}, so that takes {1 / weight:.3g} runs on "
        "average. Counts are for one."
    )
