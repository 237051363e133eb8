"""From a primitive's result to the user's own terms."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult

from pf_synth.experiments.problem import BITSTRINGS, OVERLAP
from pf_synth.experiments.pubs import LABEL, REGISTER
from pf_synth.support.errors import InputError


@dataclass(frozen=True)
class Decoder:
    """All that reading a result takes.

    Attributes:
        fingerprint: What the labels of its circuits start with.
        rows: For each pub, the place of its time.
        weights: For each pub, what multiplies its values.
        columns: Those of the answer that are measured. An overlap takes two operators for each.
        offsets: For each column, what needs no measurement.
        parities: For each of the user's bits, the measured ones whose parity it is.
        names: Those of the observables, if the user gave any.
    """

    measure: str
    fingerprint: str
    rows: Sequence[int]
    weights: Sequence[complex]
    columns: Sequence[int] = ()
    offsets: Sequence[float] = ()
    parities: Sequence[Sequence[int]] = ()
    names: Sequence[str] = ()

    @property
    def labels(self) -> list[str]:
        return [f"{self.fingerprint}/{index}" for index in range(len(self.rows))]

    def values(self, result: Any) -> np.ndarray | list[dict[str, int]]:
        if self.measure == BITSTRINGS:
            return list(map(self._counts, self._read(result, REGISTER)))
        return self.combined(self._arrays(result, "evs")) + np.array(self.offsets)

    def standard_errors(self, result: Any) -> np.ndarray:
        if self.measure == BITSTRINGS:
            raise InputError("bit strings have no standard errors; values gives their counts")
        variances = self._blank()
        for row, weight, own in zip(
            self.rows, self.weights, self._arrays(result, "stds"), strict=True
        ):
            squares = self._joined(own**2)
            # A phase turns the real and the imaginary part into each other.
            turned = weight.imag**2 * 1j * squares.conj() if self.measure == OVERLAP else 0
            variances[row, self.columns] += weight.real**2 * squares + turned
        return np.sqrt(variances.view(float)).view(variances.dtype)

    def combined(self, arrays: Iterable[np.ndarray]) -> np.ndarray:
        """Return the weighted sums of a value for each operator of each pub."""
        sums = self._blank()
        for row, weight, own in zip(self.rows, self.weights, arrays, strict=True):
            factor = weight if self.measure == OVERLAP else weight.real
            sums[row, self.columns] += factor * self._joined(own)
        return sums

    def _blank(self) -> np.ndarray:
        shape = max(self.rows) + 1, len(self.offsets)
        return np.zeros(shape, complex if self.measure == OVERLAP else float)

    def _joined(self, values: np.ndarray) -> np.ndarray:
        return values[::2] + 1j * values[1::2] if self.measure == OVERLAP else values

    def _arrays(self, result: Any, name: str) -> list[np.ndarray]:
        size = len(self.columns) * (2 if self.measure == OVERLAP else 1)
        fields = self._read(result, name)
        try:
            arrays = [np.asarray(own, float) for own in fields]
        except (TypeError, ValueError) as error:
            raise TypeError(f"result must be a primitive's result, not {result!r:.80}") from error
        for index, own in enumerate(arrays):
            if own.shape != (size,):
                raise InputError(
                    f"result {index} has values of the shape {own.shape}, and its pub has {size} "
                    "observables; run ex.pubs as they are"
                )
        return arrays

    def _counts(self, shots: Any) -> dict[str, int]:
        size = len(self.parities)
        if not isinstance(shots, BitArray) or shots.num_bits != size or shots.shape:
            raise InputError(
                f"each result must be one BitArray of {size} bits, not {shots!r:.80}; run ex.pubs "
                "as they are"
            )
        measured = shots.to_bool_array(order="little")
        own = [np.logical_xor.reduce(measured[:, list(bits)], axis=1) for bits in self.parities]
        return dict(BitArray.from_bool_array(np.transpose(own), order="little").get_counts())

    def _read(self, result: Any, name: str) -> list[Any]:
        """Return one field of each pub's result, if these are the results of this experiment."""
        if callable(getattr(result, "result", None)):
            raise TypeError("result must be the result of a job, not the job; give job.result()")
        if isinstance(result, str | Mapping) or not hasattr(result, "__getitem__"):
            raise TypeError(f"result must be a primitive's result, not {result!r:.80}")
        results = pub_results(result)
        if len(results) != len(self.rows):
            raise InputError(
                f"the result is for {len(results)} pubs, and this experiment has {len(self.rows)}; "
                "give the result of all of ex.pubs, or those of several jobs in one list"
            )
        return [self._field(own, index, name) for index, own in enumerate(results)]

    def _field(self, result: Any, index: int, name: str) -> Any:
        if not isinstance(result, PubResult | DataBin):
            if name == "stds":
                raise InputError("bare arrays hold no standard errors; give the pubs' results")
            return result
        result = PubResult(result) if isinstance(result, DataBin) else result
        if name not in result.data:
            needed = "a Sampler" if self.measure == BITSTRINGS else "an Estimator"
            raise InputError(
                f"result {index} has no {name!r}; run this experiment's pubs on {needed}"
            )
        expected = f"{self.fingerprint}/{index}"
        metadata = result.metadata.get("circuit_metadata", {LABEL: expected})
        if (label := metadata.get(LABEL)) == expected:
            return result.data[name]
        if str(label).startswith(self.fingerprint):
            raise InputError(f"result {index} is that of another pub; keep the order of ex.pubs")
        raise InputError(
            f"result {index} comes from another job: its circuit is not one of this experiment's. "
            "If it is, but has lost its metadata, give a list of each result's .data"
        )


def pub_results(result: Iterable[Any]) -> list[Any]:
    """Return the result of each pub, also from a list of several jobs' results."""
    jobs = (own if isinstance(own, PrimitiveResult) else [own] for own in result)
    return [own for job in jobs for own in job]
