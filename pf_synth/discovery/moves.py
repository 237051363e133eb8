"""Where an attempt starts: at random, at a known formula, or near a good solution."""

import numpy as np

from pf_synth.discovery.shapes import Shape
from pf_synth.formulae import Formula
from pf_synth.formulae.ensembles import Rng


def random_start(shape: Shape, rng: Rng) -> np.ndarray:
    """Return random unknowns, with a kernel that sums to 1."""
    unknowns = rng.normal(0, 2 ** rng.uniform(1, 3.5) * _unit(shape), shape.unknowns)
    shortfall = 1 - shape.split(unknowns)[0].sum()
    unknowns[: shape.kernel_unknowns] += shortfall / len(shape.kernel_indices)
    return unknowns


def known_start(shape: Shape, known: Formula, rng: Rng) -> np.ndarray:
    """Return the weights of a known formula, lengthened or shortened to fit."""
    kernel, processor = (
        [2 * weight for weight in sweeps[::2]] if shape.s2 else list(sweeps)
        for sweeps in (known.kernel, known.processor)
    )
    unit = _unit(shape)
    unknowns = [
        *_resize(kernel[: (len(kernel) + 1) // 2], shape.kernel_unknowns, unit, rng),
        *_resize(processor, shape.unknowns - shape.kernel_unknowns, unit, rng),
    ]
    return unknowns + rng.normal(0, 0.01 * unit, shape.unknowns)


def mutation(shape: Shape, parent: np.ndarray, rng: Rng) -> np.ndarray:
    """Return `parent` with its kernel or its processor rearranged."""
    unit = _unit(shape)
    parts = [part.tolist() for part in np.split(parent, [shape.kernel_unknowns]) if len(part)]
    weights = parts[rng.integers(len(parts))]
    size = len(weights)
    start = rng.integers(size)
    window = slice(start, start + rng.integers(2, 5))
    match rng.integers(6) if size > 2 else 0:
        case 0:
            weights[:] = rng.normal(weights, rng.uniform(0.3, 1.5) * unit)
        case 1:
            moved, weights[window] = weights[window], []
            target = rng.integers(len(weights) + 1)
            weights[target:target] = moved
        case 2:
            window = slice(*sorted(rng.choice(size + 1, 2, replace=False)))
            weights[window] = weights[window][::-1]
        case 3:
            weights[window] = rng.normal(np.mean(weights[window]), 3 * unit, len(weights[window]))
        case _:
            shorter = _resize(weights, size - int(rng.integers(1, 3)), unit, rng)
            weights[:] = _resize(shorter, size, unit, rng)
    return np.concatenate(parts) + rng.normal(0, 0.04 * unit, shape.unknowns)


def _unit(shape: Shape) -> float:
    """Return the mean weight of the kernel."""
    return 1 / len(shape.kernel_indices)


def _resize(weights: list[float], size: int, unit: float, rng: Rng) -> list[float]:
    """Return `size` weights with the same sum, changing the product as little as is easy."""
    weights = list(weights) if size else []
    while len(weights) > size:
        # Removing two neighbours that nearly cancel leaves every other sweep's direction alone.
        count = min(2, len(weights) - size)
        sums = np.abs(np.convolve(weights, np.ones(count), "valid"))
        start = int(np.argmin(sums + rng.exponential(2 * unit, len(sums))))
        removed, weights[start : start + count] = weights[start : start + count], []
        weights[max(start - 1, 0)] += sum(removed)
    while len(weights) < size:
        start = int(rng.integers(len(weights) + 1))
        if size - len(weights) > 1 and (not weights or rng.random() < 0.7):
            # A weight and its opposite cancel, but open two new directions.
            weight = rng.normal(0, 7 * unit)
            weights[start:start] = [weight, -weight]
        elif start < len(weights):
            weights[start : start + 1] = [weights[start] / 2] * 2
        else:
            weights.append(0.0)
    return weights
