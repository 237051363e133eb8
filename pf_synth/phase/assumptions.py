"""What a cost of phase estimation rests on, in sentences that can be quoted with it."""

from typing import TYPE_CHECKING

from pf_synth.phase.synthesis_models import SYNTHESES

if TYPE_CHECKING:
    from pf_synth.phase.estimation import PhaseEstimation


def assumptions_of(qpe: "PhaseEstimation", assumed: bool, prepared: bool) -> dict[str, str]:
    """Return them by topic, for a ground state that is `assumed` or an input that is `prepared`."""
    counts, budget, model = qpe.counts, qpe.budget, SYNTHESES[qpe.synthesis]
    sense = "is the root-mean-square error of one run"
    if not isinstance(qpe.confidence, str):
        sense = f"holds for one run with a probability of {100 * qpe.confidence:g}%"
    norm = "diamond distance" if model.mixed else "spectral norm"
    found = {
        "precision": (
            f"{qpe.precision:g} {sense}. The Trotter error, the resolution and the synthesis error "
            "are added."
        ),
        "input": _input(qpe, assumed, prepared),
        "trotter": f"The Trotter error is {budget.trotter}: {budget.trotter.method}.",
        "readout": (
            f"One coherent run of {qpe.steps:,} steps, with a sine window and a Fourier transform. "
            f"It gives the energy up to multiples of {qpe.period:.4g}. Window: "
            f"{qpe.window.method}."
        ),
        "synthesis": (
            f"A model, {qpe.synthesis} ({model.source}): {model} T gates for each of "
            f"{counts.rotations:,} rotations, to a {norm} of {budget.rotation_error:.2g}."
            + " Its ancilla is the register's last qubit, which is idle until the end."
            * model.ancilla
        ),
        "ancillas": "None are used.",
    }
    if qpe.ancillas:
        found["ancillas"] = (
            f"Hamming weights take {qpe.ancillas:,}. Measurements return them to zero, with no "
            "Toffoli gates. The T gates do not include the Toffoli gates."
        )
    return found


def _input(qpe: "PhaseEstimation", assumed: bool, prepared: bool) -> str:
    if assumed:
        return "The input is assumed to be the ground state. Its preparation is not counted."
    if not prepared:
        return "No input is prepared or counted, and its overlap with the ground state is unknown."
    start = f"The input is {qpe.state}, and its preparation is counted."
    if qpe.overlap is None or qpe.expected_runs is None:
        return f"{start} Its overlap with the ground state is unknown, and so are the runs needed."
    if not qpe.overlap:
        return (
            f"{start} It has no overlap with the ground state, which no run will find: give "
            "another state, or assume 'ground'."
        )
    return (
        f"{start} Its weight on the ground state is {qpe.overlap:.3g}, so that takes "
        f"{qpe.expected_runs:.3g} runs on average. Counts are for one."
    )
