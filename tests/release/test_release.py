"""What version 0.1.0 offered keeps working. Later releases may add, but not remove or change."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pytest
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf
from referees.models import distance, exact, heisenberg
from tests.release import interface

DATA = Path(__file__).parent / "data"
RELEASED = json.loads((DATA / "interface.json").read_text())
SPLITTINGS = [
    "terms",
    "given",
    "groups",
    "groups-reversed",
    "groups-centred",
    "groups-halved",
    "bonds",
    "bonds-reversed",
    "network",
    "network-halved",
    "free-network",
    "free-network-halved",
    "split-operator",
    "double-factorized",
]


@pytest.fixture(scope="module")
def owners():
    return interface.owners()


def check_arguments(released, current):
    assert {name: current.get(name) for name in released} == released
    for name in current.keys() - released.keys():
        assert "default" in current[name] or "variadic" in current[name], f"{name} is required"


def test_names():
    assert set(RELEASED["names"]) <= set(pf.__all__)
    assert set(RELEASED["formulas"]) <= {formula.name for formula in pf.formulas()}
    assert issubclass(pf.LimitError, pf.InputError)
    assert issubclass(pf.InputError, ValueError)


@pytest.mark.parametrize("name", RELEASED["arguments"])
def test_arguments(name):
    check_arguments(RELEASED["arguments"][name], interface.arguments(getattr(pf, name)))


@pytest.mark.parametrize("owner", RELEASED["members"])
def test_members(owners, owner):
    current = interface.members(owners[owner])
    for name, arguments in RELEASED["members"][owner].items():
        assert name in current
        assert (current[name] is None) == (arguments is None), f"{name} changed its kind"
        check_arguments(arguments or {}, current[name] or {})


@pytest.mark.parametrize("name", SPLITTINGS)
def test_splittings(name):
    operator = heisenberg(3)
    if name == "given":
        operator = [operator[:3], operator[3:]]
    elif name in ("split-operator", "double-factorized"):
        on_site = np.einsum("pq,qr,rs->pqrs", *[np.eye(2)] * 3)
        operator = pf.from_integrals(np.eye(2) - 1, on_site, electrons=2)
    evolution = pf.evolve(operator, 0.3, formula="S4m2", reps=2, splitting=name)
    assert evolution.splitting == name
    assert distance(evolution.circuit(), exact(evolution.hamiltonian.to_pauli(), 0.3)) < 1e-3


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command):
    released, current = RELEASED["flags"][command], interface.flags(command)
    assert released.items() <= current.items()
    assert "required" not in [current[flag] for flag in current.keys() - released.keys()]


@pytest.mark.parametrize("name", RELEASED["json"])
def test_json_keys(name, tmp_path):
    current = interface.json_keys(interface.JSON_COMMANDS[name], tmp_path)
    assert set(RELEASED["json"][name]) <= set(current)


def test_the_plugins_entry_point():
    (entry,) = entry_points(group="qiskit.synthesis", name="PauliEvolution.pf_synth")
    assert entry.value == "pf_synth.plugin:SynthesisPlugin"
    options = {"formula": "S4m2", "reps": 9, "error": 1e-4, "splitting": "terms", "minimize": "cx"}
    operator = pf.load(interface.H2).to_pauli()
    circuit = entry.load()().run(PauliEvolutionGate(operator, 0.5), electrons=2, **options)
    assert distance(circuit, exact(operator, 0.5), electrons=2) <= 1e-4


def test_a_formula_file_opens_with_its_order():
    operator, path = heisenberg(3), DATA / "formula.json"
    errors = [
        distance(pf.evolve(operator, 1, formula=path, reps=reps).circuit(), exact(operator, 1))
        for reps in (8, 16)
    ]
    assert pf.formula(path).processor
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.3)


def test_an_experiment_opens_and_gives_its_values():
    ex = pf.Experiment.load(DATA / "experiment.json")
    final = exact(heisenberg(3), 1)[:, 1]
    values = ex.values(StatevectorEstimator().run(ex.pubs).result())
    assert values[0] == pytest.approx([final[1], -final[1]], abs=1e-3) and ex.amplification > 1


class CountingExecutor(ThreadPoolExecutor):
    attempts = 0

    def submit(self, *arguments, **options):
        self.attempts += 1
        return super().submit(*arguments, **options)


def test_a_checkpoint_resumes(tmp_path):
    checkpoint = shutil.copy(DATA / "checkpoint.json", tmp_path)
    with CountingExecutor(1) as executor:
        options = interface.SEARCH | {"checkpoint": checkpoint, "executor": executor}
        replayed = pf.search(**options, rounds=1)
        assert executor.attempts == 0
        pf.search(**options, rounds=2)
        assert executor.attempts == options["width"]
    saved = pf.formula(DATA / "formula.json")
    assert replayed.kernel + replayed.processor == pytest.approx(saved.kernel + saved.processor)


def test_a_tailoring_resumes_and_repeats_no_attempt(tmp_path):
    stored = sorted(DATA.glob("tailoring.*"))
    for path in stored:
        shutil.copy(path, tmp_path)
    terms = [(label, [q, q + 1], 1) for q in range(2) for label in ("XX", "YY", "ZZ")]
    h = SparsePauliOp.from_sparse_list(terms + [("Z", [q], 1 + q / 2) for q in range(3)], 3)
    options = {"splitting": "bonds", "rounds": 1, "width": 2, "checkpoint": tmp_path / "tailoring"}
    with ThreadPoolExecutor(1) as pool:
        result = pf.tailor(h, 4, error=1e-4, executor=pool, **options)
    assert [(tmp_path / p.name).read_bytes() for p in stored] == [p.read_bytes() for p in stored]
    evolution = pf.evolve(h, 4, formula=result.formula, reps=result.reps, splitting="bonds")
    assert distance(evolution.circuit(), exact(h, 4)) <= 1e-4
