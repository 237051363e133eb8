"""Draw error against stages for a few formulas on one chain: the plot in docs/choosing.md.

python -m benchmarks.new_formulas_plot docs/images/choosing.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from benchmarks.new_formulas_judge import Model
from benchmarks.new_formulas_models import brickwork, exchange
from pf_synth.formulae import formula

TIME = 10
PUBLISHED = {"S4m2": "0.6", "BM4M6": "tab:olive", "MO6M14": "black", "YP8m8": "tab:brown"}
OURS = {"PF4B19-222": "tab:red", "PF4B15P-72": "tab:blue", "PF-YP8m8": "tab:green"}


def main(path):
    model = Model(exchange(7, brickwork(7)))
    figure = Figure(figsize=(5.8, 4.4), layout="constrained")
    axes = figure.subplots()
    for name, colour in (PUBLISHED | OURS).items():
        f = formula(name)
        reps = np.unique(np.geomspace(120, 3000, 45) // f.stages).astype(int)
        errors = [max(block.error(f, TIME, r) for block in model.blocks) for r in reps]
        style = {"linewidth": 2} if name in OURS else {"linewidth": 1.2, "linestyle": "--"}
        axes.loglog(reps * f.stages + 2 * f.processor_stages, errors, c=colour, label=name, **style)
    ticks = [150, 200, 300, 500, 1000, 2000]
    axes.set_xticks(ticks, map(str, ticks))
    axes.minorticks_off()
    axes.set(xlim=(130, 2500), ylim=(1e-11, 0.1), title=f"Heisenberg chain of 7 qubits, t = {TIME}")
    axes.set(xlabel="Stages, processors included", ylabel="Spectral-norm error (measured)")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    figure.savefig(path, dpi=130)


if __name__ == "__main__":
    main(sys.argv[1])
