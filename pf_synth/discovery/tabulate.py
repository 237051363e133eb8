"""Regenerate the stored measurements: python -m pf_synth.discovery.tabulate [NAME...]"""

import json
import sys

from pf_synth.formulae import ENSEMBLES, formula, formulas
from pf_synth.formulae.constants import error_constants
from pf_synth.formulae.curves import MEASUREMENTS, measure_curves
from pf_synth.support.files import replace_atomically


def tabulate(names: list[str]) -> None:
    """Measure the constants and error curves of the named formulas, or of all of them."""
    records = json.loads(MEASUREMENTS.read_bytes()) if names else {}
    for measured in error_constants([formula(name) for name in names] or formulas()):
        records[measured.formula.name] = {
            "chi": measured.chi and float(f"{measured.chi:.3g}"),
            "zeta": float(f"{measured.zeta:.3g}"),
            **{ensemble: measure_curves(measured.formula, ensemble) for ensemble in ENSEMBLES},
        }
    kept = [f.name for f in formulas() if f.name in records]
    lines = [f'"{name}":{json.dumps(records[name], separators=(",", ":"))}' for name in kept]
    with replace_atomically(MEASUREMENTS) as stream:
        stream.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


if __name__ == "__main__":
    tabulate(sys.argv[1:])
