import os
import threading

import numpy as np
import pytest
from qiskit.quantum_info import random_statevector

import pf_synth as pf
from pf_synth.discovery import rounds
from pf_synth.support.threads import default_workers
from referees.models import ising


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4), raising=False)


@pytest.mark.parametrize(
    ("value", "workers"), [("1", 1), (" 3", 3), ("2,4", 2), ("64", 4), ("", 4), ("0", 4), ("x", 4)]
)
def test_the_variable_limits_the_workers(monkeypatch, value, workers):
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert default_workers() == workers


def test_one_thread_simulates_a_register(monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda t: (started.append(t), start(t)))
    evolution, state = pf.evolve(ising(18), 1, formula="Strang"), random_statevector(2**18, seed=0)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    alone = pf.simulate(evolution, state)
    assert not started
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    np.testing.assert_allclose(pf.simulate(evolution, state).data, alone.data)
    assert started


def test_one_worker_searches(monkeypatch):
    sizes, pool = [], rounds.local_pool
    monkeypatch.setattr(rounds, "local_pool", lambda size: sizes.append(size) or pool(size))
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    pf.search(order=2, stages=2, samples=1, rounds=1, width=3)
    assert sizes == [1]
