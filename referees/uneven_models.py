"""Seeded free-fermion models with tilts, traps, steps, impurities and the like."""

from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf
from referees import free_fermions
from referees.estimates import formulas_only

PROFILES = ("tilt", "trap", "step", "impurity", "bonds", "large field", "disorder", "edge")
GEOMETRIES = ("hopping chain", "Ising chain", "XY chain", "long range", "two dimensions")
FIXED = ("groups", "bonds", "terms", "given", "groups-halved", "bonds-reversed", "groups-centred")
FIXED += ("groups-reversed", "network", "free-network", "network-halved", "free-network-halved")
_NETWORK_QUBITS = 40


class Model(NamedTuple):
    name: str
    operator: object
    sites: np.ndarray
    axes: str
    time: float
    error: float
    splitting: str

    def plan(self):
        with formulas_only():
            return pf.evolve(self.operator, self.time, error=self.error, splitting=self.splitting)

    def true_error(self, plan):
        return free_fermions.spectral_error(plan, self.sites, self.axes)

    @property
    def fields(self):
        """Each qubit's Pauli operator along the fields."""
        size = len(self.sites)
        return [SparsePauliOp.from_sparse_list([(self.axes[2], [q], 1)], size) for q in range(size)]

    def label(self, signs):
        """Return the product state in which those have some signs."""
        letters = {"X": "+-", "Y": "rl", "Z": "01"}[self.axes[2]]
        return "".join(letters[int(sign < 0)] for sign in reversed(signs))


def draw(seed, index, most_qubits=200, splitting=None):
    """Return a model. Every other one has shuffled qubits, so that it does not look free."""
    rng = np.random.default_rng([seed, index])
    geometry, profile = GEOMETRIES[index % 5], PROFILES[index // 5 % 8]
    chain = "chain" in geometry
    drawn = "auto" if rng.random() < 0.35 else str(rng.choice(FIXED))
    splitting = splitting or drawn
    splitting = splitting if chain else splitting.replace("bonds", "groups")
    most = _NETWORK_QUBITS if "network" in splitting else most_qubits
    size = int(np.exp(rng.uniform(np.log(30), np.log(most + 1))))
    bonds, strengths, places = _lattice(geometry, size, rng)
    fields, strengths = _profile(profile, places, strengths, rng)
    shuffled = (index + index // 40) % 2
    sites = rng.permutation(size) if shuffled else np.arange(size)
    axes = str(rng.choice(["XYZ", "XYZ", "YZX", "ZXY"]))
    anisotropy = {"Ising chain": 1.0, "XY chain": rng.uniform(0.1, 0.7)}.get(geometry, 0.0)
    hops = [
        (letter + axes[2] * (b - a - 1) + letter, sites[a : b + 1], strength * (1 + sign) / 2)
        for (a, b), strength in zip(bonds, strengths, strict=True)
        for letter, sign in ((axes[0], anisotropy), (axes[1], -anisotropy))
        if sign > -1
    ]
    levels = [(axes[2], [site], field) for site, field in zip(sites, fields, strict=True)]
    parts = [SparsePauliOp.from_sparse_list(terms, size) for terms in (hops, levels)]
    if axes != "XYZ" and splitting.endswith(("halved", "centred")):
        splitting = splitting.rpartition("-")[0]  # they need fields along Z
    name = f"{geometry}, {profile}, {axes}" + ", shuffled" * shuffled
    time, error = np.exp(rng.uniform(np.log(0.5), np.log(30))), 10 ** -rng.uniform(2, 7)
    operator = parts if splitting == "given" else parts[0] + parts[1]
    return Model(name, operator, sites, axes, time, error, splitting)


def _lattice(geometry, size, rng):
    """Return the bonds, their strengths, and each site's place between 0 and 1."""
    site = np.arange(size)
    if geometry == "two dimensions":
        width = int(np.sqrt(size))
        bonds = [(a, b) for a in site for b in (a + 1, a + width) if b < size]
        bonds = [(a, b) for a, b in bonds if b - a > 1 or b % width]
        return bonds, np.ones(len(bonds)), (site % width + site // width) / (width + size / width)
    reach = int(rng.integers(3, 13)) if geometry == "long range" else 1
    bonds = [(a, b) for a in site for b in range(a + 1, min(a + reach + 1, size))]
    return bonds, np.diff(bonds)[:, 0] ** -rng.uniform(1, 3), site / size


def _profile(profile, places, strengths, rng):
    """Return the fields, and the bonds' strengths."""
    size = len(places)
    fields, height = np.full(size, rng.uniform(0.2, 1)), np.exp(rng.uniform(np.log(2), np.log(50)))
    if profile == "tilt":
        fields += height * places
    elif profile == "trap":
        fields += height * (2 * places - rng.uniform(0.7, 1.3)) ** 2
    elif profile == "step":
        fields += height / 2 * (places > rng.uniform(0.1, 0.9))
    elif profile == "impurity":
        fields[rng.choice(size, rng.integers(1, 4))] += height / 2
    elif profile == "edge":
        fields[rng.choice([0, -1])] -= height / 2
    elif profile == "large field":
        fields += height
    elif profile == "disorder":
        fields, strengths = rng.normal(size=size) * 2, strengths * rng.normal(size=len(strengths))
    else:
        strengths = strengths * np.where(rng.random(len(strengths)) < 0.2, 0.05, 1)
        strengths[rng.choice(len(strengths), rng.integers(1, 4))] *= height / 2
    return fields, strengths
