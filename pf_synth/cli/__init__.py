"""The `pf-synth` command."""

import os
import sys
import warnings
from typing import Annotated

import typer

from pf_synth import __version__
from pf_synth.cli.compare import compare
from pf_synth.cli.compile import compile_evolution
from pf_synth.cli.constants import constants
from pf_synth.cli.estimate import estimate
from pf_synth.cli.formulas import list_formulas
from pf_synth.cli.progress import show_progress
from pf_synth.cli.search import search

__all__ = ["app", "main"]

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command("compile")(compile_evolution)
app.command()(estimate)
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
    """Run a command. Bad input ends in one message and exit code 1."""
    warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
    try:
        with show_progress():
            app(prog_name="pf-synth")
    except (ValueError, TypeError, OSError, ImportError) as error:
        if os.environ.get("PF_SYNTH_TRACEBACK"):
            raise
        sys.exit(f"Error: {error}")
    except MemoryError:
        sys.exit(
            "Error: out of memory; use a smaller Hamiltonian, a shorter time or a larger error"
        )
