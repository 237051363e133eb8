"""The `pf-synth` command."""

import atexit
import gc
import warnings
from typing import Annotated

import typer

from pf_synth import __version__
from pf_synth.cli.compare_command import compare
from pf_synth.cli.compile_command import compile_evolution
from pf_synth.cli.constants_command import constants
from pf_synth.cli.estimate_command import estimate
from pf_synth.cli.experiment_command import plan_experiment
from pf_synth.cli.failures import EscapingGroup, exit_on_failure
from pf_synth.cli.formulas_command import list_formulas
from pf_synth.cli.gap_command import gap
from pf_synth.cli.progress import show_progress, show_warning
from pf_synth.cli.search_command import search

__all__ = ["app", "main"]

app = typer.Typer(
    cls=EscapingGroup, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
app.command("compile")(compile_evolution)
app.command("experiment")(plan_experiment)
app.command()(estimate)
app.command()(gap)
app.command()(compare)
app.command("formulas")(list_formulas)
app.command()(constants)
app.command()(search)


@app.callback(invoke_without_command=True)
def _root(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """The cheapest product-formula circuit that meets a requested error."""
    if version:
        print(__version__)
        raise typer.Exit


def main() -> None:
    """Run a command. A failure ends in one message and exit code 1."""
    # Imports and plans make a great many objects and few cycles. Searching them took a second.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    warnings.showwarning = lambda message, *_, **__: show_warning(message)
    with exit_on_failure(), show_progress():
        app(prog_name="pf-synth")
