"""The flags that the commands for phase estimation share."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pf_synth.cli import flags
from pf_synth.support.checks import positive

if TYPE_CHECKING:
    from pf_synth.phase.arguments import PhaseRequest

LEVELS, TABLES = "The level and its input", "Tables and plots"
_flag = partial(flags.in_panel, flags.T_GATES, show_default=True)
_choice = partial(flags.in_panel, flags.CHOICES)

Table = Annotated[
    Path | None, flags.in_panel(TABLES, "Write a row for each file: .csv, .json, .md or .tex.")
]
Plot = Annotated[
    Path | None, flags.in_panel(TABLES, "Plot each file's total cost: .png, .svg or .pdf.")
]


@dataclass(frozen=True)
class PhaseFlags:
    """Each field is a flag of every command that has an argument of this class."""

    precision: Annotated[
        float, typer.Option(help="The energy's error, in the file's unit.", show_default=False)
    ]
    confidence: Annotated[
        str, typer.Option(help="The probability of keeping to the precision, or rms.")
    ] = "0.95"
    state: Annotated[
        str | None,
        flags.in_panel(LEVELS, "The input: hartree-fock, free-fermions, ground, or bits."),
    ] = None
    overlap: Annotated[
        float | None, flags.in_panel(LEVELS, "The input's least weight on the level.")
    ] = None
    synthesis: Annotated[str, _flag("gridsynth, repeat-until-success or mixed-fallback.")] = (
        "gridsynth"
    )
    ancillas: Annotated[int, _flag("Qubits that may be spent to save T gates.")] = 0
    orbitals: Annotated[str, _flag("given, localized, or auto for the cheaper.")] = "given"
    bound: Annotated[
        bool, _flag("Bound the Trotter error rigorously, and compare no other formula.", "--bound")
    ] = False
    randomized: flags.Randomized = False
    cut: flags.Cut = None
    window: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH",
            help="Energies that hold the state's levels.",
            rich_help_panel=flags.CHOICES,
        ),
    ] = None
    formula: flags.FormulaName = None
    splitting: flags.SplittingName = "auto"
    minimize: Annotated[
        str,
        _choice("t_gates or rotations, which are the same; cx or two_qubit.", show_default=True),
    ] = "rotations"
    seed: Annotated[int | None, flags.in_panel(flags.COMPRESSED, "For the fit.")] = None
    load_factorization: flags.LoadFactorization = None

    def request(self, **changes: Any) -> "PhaseRequest":
        """Return the library's request, with some arguments added or replaced."""
        from pf_synth.phase.arguments import PhaseRequest

        arguments: dict[str, Any] = {
            "state": self.state,
            "confidence": flags.number_if_any(self.confidence),
            "window": self.window,
            "formula": self.formula,
            "splitting": self.splitting,
            "minimize": self.minimize,
            "synthesis": self.synthesis,
            "ancillas": self.ancillas,
            "bound": self.bound,
            "orbitals": self.orbitals,
            "randomized": flags.read_randomized(self.randomized, self.cut),
            "overlap": self.overlap,
            "seed": self.seed,
            "factorization": self.load_factorization,
        }
        return PhaseRequest(positive("--precision", self.precision), **arguments | changes)
