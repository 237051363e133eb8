"""What `pf-synth compile` says of a plan, as lines of text or as JSON."""

from collections.abc import Iterator, Sequence
from typing import Any

from pf_synth.circuits import Counts
from pf_synth.cli import report
from pf_synth.evolution import Evolution, sequence_of
from pf_synth.evolution.fitted import FittedEvolution
from pf_synth.evolution.result import is_one_exact_sweep
from pf_synth.fault_tolerant import FaultTolerantCounts
from pf_synth.fitting import FittedSplitting
from pf_synth.planning.request import Request
from pf_synth.planning.strategies.fitted import fit_is_promising
from pf_synth.splittings.costs import T_PER_TOFFOLI

Fact = tuple[str, str]
_UNITS = {"cx": "CX", "rotations": "rotations", "two_qubit": "two-qubit gates", "depth": "in depth"}
_T_UNIT = "T gates, with two for each Toffoli gate"


def record(evolution: Evolution, suzuki: Evolution | None, notes: Sequence[str]) -> dict[str, Any]:
    """Return a plan as JSON values, with the best of Suzuki's formulas and the input's notes."""
    return report.evolution_record(evolution) | {
        "qubits": getattr(evolution.counts, "qubits", evolution.num_qubits),
        "time": evolution.time,
        "truncation": evolution.truncation,
        "layout": evolution.layout,
        "tail": report.tail_record(evolution.tail),
        "suzuki": suzuki and report.evolution_record(suzuki),
        "notes": notes,
    }


def facts(
    request: Request, evolution: Evolution, suzuki: Evolution | None, written: Sequence[str]
) -> Iterator[Fact]:
    """Yield the report's lines, which end with the files that were `written`."""
    yield from report.hamiltonian_facts(evolution.hamiltonian)
    yield report.GAP
    yield "Time", f"{evolution.time:g}"
    yield from _plan_facts(evolution)
    yield from _gate_facts(request, evolution)
    yield from _error_facts(evolution)
    if suzuki is not None:
        yield "Best Suzuki", _comparison(suzuki, evolution, request.model.count)
    is_cut = isinstance(request.randomized, float)
    if not (request.fit or is_cut or request.synthesis) and fit_is_promising(request, evolution):
        yield "Hint", "--fit often needs 2 to 5 times fewer gates on such a lattice."
    if request.fit is True and not isinstance(evolution, FittedEvolution):
        yield "Fit", "The search found no fitted circuit that beats this one."
    yield from (("Written", file) for file in written)


def _plan_facts(evolution: Evolution) -> Iterator[Fact]:
    splitting, tail = sequence_of(evolution).splitting, evolution.tail
    if isinstance(splitting, FittedSplitting):
        text = f"a step of time {splitting.fit.span:.6g} x {evolution.reps:,}"
        if len(splitting.fit.steps[0].processor.angles):
            text += ", between fitted processors"
        yield "Fitted", text
        return
    if is_one_exact_sweep(evolution):
        yield "Formula", "none: one sweep is exact"
    else:
        yield "Formula", f"{report.describe_formula(evolution.formula)} x {evolution.reps:,}"
    yield "Splitting", splitting.description
    if tail:
        text = (
            f"The {tail.terms:,} terms under {tail.cut:.3g}, of one-norm {tail.one_norm:.3g}, are "
            "sampled. Each run draws another circuit, unless --seed is given."
        )
        yield "Tail", text


def _gate_facts(request: Request, evolution: Evolution) -> Iterator[Fact]:
    counts, device = evolution.counts, request.compiler.device
    gates = (
        f"{counts.cx:,} CX, {counts.rotations:,} rotations, {counts.exponentials:,} exponentials"
    )
    yield "Gates", f"{gates}, on average" if evolution.tail else gates
    if isinstance(counts, FaultTolerantCounts):
        ancillas = counts.qubits - evolution.num_qubits
        yield "T gates", f"{counts.t_gates:,}, and {counts.toffolis:,} Toffoli gates"
        yield "Qubits", f"{counts.qubits:,}, of which {ancillas:,} are ancillas"
    if device:
        native = f"{counts.two_qubit:,} {device.gate.upper()} at depth {counts.depth:,}"
        if back := getattr(counts, "swap_back", 0):
            native += f", of which {back:,} only take the qubits back to their places"
        yield "On the device", native
        yield "Layout", " ".join(map(str, evolution.layout or ()))
        return
    if request.model.count == "two_qubit":
        yield "", f"{counts.two_qubit:,} two-qubit gates where RZZ is native"
    depth = report.depth_of(evolution)
    if depth is not None:
        yield "Depth", f"{depth:,} in CX"


def _error_facts(evolution: Evolution) -> Iterator[Fact]:
    yield "Error", report.describe_accuracy(evolution.accuracy)
    if evolution.accuracy:
        yield from report.scope_facts(evolution.accuracy)
    elif lacking := sequence_of(evolution).splitting.number_terms:
        yield "Covers", f"states of {lacking.electrons} electrons; others get a wrong phase"


def _comparison(suzuki: Evolution, ours: Evolution, count: str) -> str:
    def cost(counts: Counts) -> int:
        if isinstance(counts, FaultTolerantCounts):
            return counts.t_gates + T_PER_TOFFOLI * counts.toffolis
        return getattr(counts, count)

    theirs, own = cost(suzuki.counts), cost(ours.counts)
    unit = _T_UNIT if isinstance(ours.counts, FaultTolerantCounts) else _UNITS[count]
    ratio = f" ({theirs / own:.2f} times ours)" if own else ""
    plan = f"order {suzuki.formula.order} x {suzuki.reps:,} on {suzuki.splitting}"
    return f"{plan}: {theirs:,} {unit}{ratio}, error {suzuki.accuracy}"
