"""Threads that each have their own objects get the numbers that they would get alone."""

import random
import shutil
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import threadpoolctl

import nsm_bench
from tests import service
from tests.helpers import ROOT


@pytest.fixture(autouse=True)
def switch_threads_often():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(before)


def at_the_same_time(tasks):
    barrier = threading.Barrier(len(tasks))

    def call(task):
        barrier.wait()
        return task()

    with ThreadPoolExecutor(len(tasks)) as pool:
        return list(pool.map(call, tasks))


def sets_of_a_learner(algo, seed):
    learner = nsm_bench.Learner(algo, service.N, rounds=99, lipschitz=1, seed=seed)
    return service.serve(learner, [], range(60))


def rows_of_a_run(algo, seed):
    loss = {"name": "forms.reacts", "n": 3}
    return nsm_bench.run(algo, loss, "forms.drawn", delay=3, rounds=150, seed=seed).to_csv()


def state_of_the_process():
    limits = {pool["filepath"]: pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    generators = random.getstate(), np.random.get_state()[1].tolist()
    return limits, generators, list(sys.meta_path), list(warnings.filters)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*is ignored by")
def test_runs_and_learners_give_the_same_numbers_and_leave_the_process_as_it_was():
    shutil.copy(ROOT / "tests" / "config" / "forms.py", ".")
    # BanditActs draws from NumPy's global generator.
    tasks = [partial(rows_of_a_run, "forms.BanditActs", seed) for seed in range(3)]
    tasks += [partial(rows_of_a_run, "doagd", 0)]
    tasks += [partial(sets_of_a_learner, algo, 1) for algo in ("doagd", "dbagd", "forms.Acts") * 2]
    first = at_the_same_time(tasks)
    assert first == [task() for task in tasks]

    before = state_of_the_process()
    assert at_the_same_time(tasks) == first
    assert state_of_the_process() == before


def test_no_thread_gets_a_module_that_another_is_still_importing():
    text = "import time\ntime.sleep(0.5)\nfrom tests.service import Steps\n"
    Path("slow.py").write_text(text)
    tasks = [partial(sets_of_a_learner, "slow.Steps", 0)] * 4
    assert at_the_same_time(tasks) == [tasks[0]()] * 4


def test_a_learner_does_not_wait_for_a_run_in_another_thread():
    expected, served = sets_of_a_learner("doagd", 0), []

    def schedule(t):
        if not served:
            served.append(pool.submit(sets_of_a_learner, "doagd", 0).result(timeout=60))
        return 0

    with ThreadPoolExecutor(1) as pool:
        nsm_bench.run(schedule=schedule, rounds=3)
    assert served == [expected]
