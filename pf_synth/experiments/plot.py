"""An experiment's values against time."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit.primitives import DataBin, PubResult

from pf_synth.experiments.decoding import Decoder, pub_results
from pf_synth.experiments.problem import BITSTRINGS, EXPECTATION, OVERLAP
from pf_synth.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES = 10
_QUANTITIES = {EXPECTATION: "Expectation value", OVERLAP: "Overlap", BITSTRINGS: "Frequency"}


def plot_values(
    times: Sequence[float], decoder: Decoder, result: Any, labels: Any, axes: "Axes | None"
) -> "Figure":
    from matplotlib.figure import Figure  # it is slow to import

    labels = (decoder.names or None) if labels is None else labels
    names, values, errors = _series(decoder, result, labels)
    axes = axes or Figure(figsize=(6.4, 4), layout="constrained").subplots()
    figure = axes.get_figure(root=True)
    assert figure is not None
    distinct, rows = np.unique(times, return_index=True)
    quantity = _QUANTITIES[decoder.measure]
    if len(names) > _MOST_LINES and len(distinct) > 1:
        mesh = axes.pcolormesh(distinct, range(len(names)), values[rows].T, shading="nearest")
        figure.colorbar(mesh, ax=axes, label=quantity)
        axes.set_ylabel("Observable")
        if labels is not None or decoder.measure == OVERLAP:
            shown = range(0, len(names), len(names) // (2 * _MOST_LINES) + 1)
            axes.set_yticks(shown, [names[place] for place in shown], parse_math=False)
    else:
        bars = zip(values[rows].T, errors[rows].T, strict=True)
        lines = [axes.errorbar(distinct, own, spread, marker="o", ms=4) for own, spread in bars]
        axes.set_ylabel(quantity)
        axes.grid(alpha=0.3)
        if len(names) <= _MOST_LINES:
            beside: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(names) > 3 else {}
            for text in axes.legend(lines, names, **beside).get_texts():
                text.set_parse_math(False)
    axes.set_xlabel("Time")
    return figure


def _series(decoder: Decoder, result: Any, labels: Any) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the name of each line, and a column of its values and of their standard errors."""
    values = decoder.values(result)
    count = 0 if isinstance(values, list) else values.shape[1] - (decoder.measure == OVERLAP)
    names = [f"Observable {place}" for place in range(count)]
    if labels is not None and len(names := list(map(str, labels))) != count:
        raise InputError(f"labels has {len(names)} names, and there are {count} observables")
    if isinstance(values, list):
        common = sum(map(Counter, values), Counter[str]()).most_common(_MOST_LINES // 2)
        shots = np.array([[sum(own.values())] for own in values])
        shares = np.array([[own.get(key, 0) for key, _ in common] for own in values]) / shots
        return [key for key, _ in common], shares, np.sqrt(shares * (1 - shares) / shots)
    has_errors = all(isinstance(own, PubResult | DataBin) for own in pub_results(result))
    errors = decoder.standard_errors(result) if has_errors else np.zeros_like(values)
    if decoder.measure == OVERLAP:
        names = [f"{part} {name}" for name in ("<U>", *names) for part in ("Re", "Im")]
    return names, values.view(float), errors.view(float)
