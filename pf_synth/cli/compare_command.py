"""`pf-synth compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pf_synth.cli import flags, report
from pf_synth.cli.hamiltonian_file import HamiltonianFile, reads_hamiltonian
from pf_synth.support.checks import finite
from pf_synth.support.errors import InputError
from pf_synth.support.files import check_writable, replace_atomically
from pf_synth.support.text import printable

if TYPE_CHECKING:
    from pf_synth.evolution import Evolution

_IMAGE_SUFFIXES = (".png", ".svg", ".pdf")


@reads_hamiltonian
def compare(
    source: HamiltonianFile,
    time: flags.Time,
    formula: Annotated[
        list[str] | None, typer.Option(help="A formula to compare. May repeat.")
    ] = None,
    splitting: flags.SplittingName = "auto",
    plot: Annotated[Path | None, typer.Option(help="Draw the curves: .png, .svg or .pdf.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Show error against cost, formula by formula.

    Example: pf-synth compare h2.fcidump --time 10 --plot h2.png
    """
    from pf_synth.planning import comparison
    from pf_synth.planning.options import read_formula

    finite("--time", time)
    chosen = [read_formula(name) for name in formula or ()]
    if plot is not None and check_writable(plot).suffix.lower() not in _IMAGE_SUFFIXES:
        raise InputError(f"cannot tell the format of {plot}: end its name in .png, .svg or .pdf")
    h = source.read()
    curves = comparison.compare(h, time, chosen, splitting)
    points = [point for curve in curves.values() for point in curve]
    if not points:
        raise InputError("these formulas need too many repetitions to measure; add a higher order")
    if plot is not None:
        _draw(curves, f"{source.file.name}, t = {time:g}, splitting {points[0].splitting}", plot)
    if as_json:
        report.print_json([report.evolution_record(point) for point in points])
        return
    report.print_facts([*report.hamiltonian_facts(h), ("Splitting", points[0].splitting)])
    print()
    rows = [
        (p.formula.name, p.reps, p.counts.cx, p.counts.rotations, str(p.accuracy)) for p in points
    ]
    report.print_table(("Formula", "Reps", "CX", "Rotations", "Error"), rows)


def _draw(curves: dict[str, list["Evolution"]], title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    points = [point for curve in curves.values() for point in curve]
    count, label = ("cx", "CX gates") if points[0].counts.cx else ("rotations", "Rotations")
    lines = [
        axes.loglog(
            [max(getattr(point.counts, count), 1) for point in curve],
            [max(point.accuracy.value, 1e-16) for point in curve if point.accuracy],
            marker="osD^v<>P"[index % 8],
            markersize=4,
        )[0]
        for index, curve in enumerate(curves.values())
    ]
    kinds = " or ".join(sorted({point.accuracy.kind for point in points if point.accuracy}))
    axes.set(xlabel=label, ylabel=f"Spectral-norm error ({kinds})")
    axes.set_title(printable(title), parse_math=False)
    axes.grid(alpha=0.3)
    legend = figure.legend(lines, list(map(printable, curves)), loc="outside right center")
    for text in legend.get_texts():
        text.set_parse_math(False)
    with replace_atomically(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=130)
