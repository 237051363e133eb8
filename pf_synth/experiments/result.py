"""The circuits of an experiment, and the way back from their results."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pf_synth.circuits import Accuracy, Counts
from pf_synth.experiments.decoding import Decoder
from pf_synth.experiments.files import as_json, from_json, read_experiment, write_experiment
from pf_synth.experiments.plot import plot_values
from pf_synth.experiments.pubs import Pub
from pf_synth.experiments.records import Lazy, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Experiment:
    """Circuits for a V2 primitive, and what turns their result into the answer.

    It is made by `experiment`, or by `load`. Its tuples have one entry for each of `times`.
    """

    def __init__(self, _summary: Summary, _decoder: Decoder, _lazy: Lazy) -> None:
        self._summary, self._decoder, self._lazy = _summary, _decoder, _lazy

    @property
    def times(self) -> tuple[float, ...]:
        """The times, in the order given."""
        return self._summary.times

    @property
    def measure(self) -> str:
        """What is measured: "expectation", "bitstrings" or "overlap"."""
        return self._decoder.measure

    @property
    def formulas(self) -> tuple[str, ...]:
        """The name of the formula in each time's largest circuit, or "fitted"."""
        return self._summary.formulas

    @property
    def reps(self) -> tuple[int, ...]:
        """How often its kernel runs."""
        return self._summary.reps

    @property
    def counts(self) -> tuple[Counts, ...]:
        """The counts of each time's largest circuit, with the preparation and any control."""
        return self._summary.counts

    @cached_property
    def accuracy(self) -> tuple[Accuracy | None, ...]:
        """The formula's largest error in a value. For bit strings, the total variation distance.

        If no error was asked for, it is found when first read, or is None if no method reaches it.
        """
        return tuple(self._lazy.accuracy())

    @cached_property
    def noise(self) -> tuple[Accuracy | None, ...]:
        """An estimate of what the device's reported errors add to that, or None if it has none."""
        return tuple(self._lazy.noise())

    @property
    def amplification(self) -> float:
        """The largest one-norm of a time's weights. It is 1 unless circuits are combined."""
        norms = np.bincount(self._decoder.rows, np.abs(self._decoder.weights))
        return round(float(norms.max()), 12)

    @cached_property
    def pubs(self) -> list[Pub]:
        """For each time, a pub for each of its circuits: in the device's own gates and qubits.

        Each is a tuple of a `circuit` and, for an Estimator, its `observables`.
        """
        return self._lazy.pubs()

    def values(self, result: Any) -> Any:
        """Return the answer in the user's own terms, with one row for each time.

        Expectation values are an array with a column for each observable. Overlaps are a complex
        one, with ⟨ψ|U|ψ⟩ in a column before those. Bit strings are a list of dicts of counts, as if
        the Hamiltonian's own qubits had been measured, with qubit 0 on the right.

        Args:
            result: What a primitive returns for `pubs`. It may be a list of the results of several
                jobs or pubs, or of their bare arrays, whose origin is then not checked.

        Raises:
            ValueError: If it is the result of other circuits, or has the wrong shape.
        """
        return self._decoder.values(result)

    def standard_errors(self, result: Any) -> np.ndarray:
        r"""Return the standard error of each of `values`, from those that the Estimator reports.

        For circuits with the weights $w_j$ it is $(\sum_j w_j^2 s_j^2)^{1/2}$. That of an overlap
        is complex, and holds the errors of its real and of its imaginary part.

        Args:
            result: As for `values`, but not bare arrays.
        """
        return self._decoder.standard_errors(result)

    def plot(self, result: Any, *, labels: Any = None, ax: "Axes | None" = None) -> "Figure":
        """Return a figure of `values` against time, with their standard errors.

        Of bit strings it shows the most frequent. Many observables make a heat map.

        Args:
            result: As for `values`.
            labels: A name for each observable. By default they are the keys of a dict of those.
            ax: Matplotlib's axes to draw on, in place of a new figure.
        """
        return plot_values(self.times, self._decoder, result, labels, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all of it as JSON, so that another process can run it or read its result.

        Args:
            path: The file. It is replaced atomically.
        """
        write_experiment(path, *self._parts())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Experiment":
        """Return the experiment in a file.

        Args:
            path: A file from `save`, of this release or an earlier one.
        """
        return cls(*read_experiment(path))

    def _parts(self) -> tuple[Summary, Decoder, Lazy]:
        lazy = Lazy(lambda: self.pubs, lambda: self.accuracy, lambda: self.noise)
        return self._summary, self._decoder, lazy

    def __getstate__(self) -> bytes:
        return as_json(*self._parts())

    def __setstate__(self, text: bytes) -> None:
        self._summary, self._decoder, self._lazy = from_json(text)

    def __repr__(self) -> str:
        times, circuits = len(self.times), len(self._decoder.rows)
        most = max(counts.two_qubit for counts in self.counts)
        return (
            f"<Experiment: {self.measure} at {times} time{'s' * (times > 1)}, in {circuits} "
            f"circuit{'s' * (circuits > 1)} of up to {most:,} two-qubit gates>"
        )
