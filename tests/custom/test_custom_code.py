"""Custom learners, losses and schedules give the right results, or a clear error."""

import collections
import math
import pickle
import random
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from nsm_bench import InputError, Learner, run
from nsm_bench.runner import long_search
from tests.helpers import finish, played_sets, start, summary

pytestmark = pytest.mark.filterwarnings("ignore")

PRICES = np.array([-0.1, 0.1, -0.1, 0.1])


class Plain:
    def __init__(self, init, rate=0.03, bandit=False):
        self.x, self.rate, self.bandit = init, rate, bandit

    def step(self, t, g):
        self.x = np.clip(self.x - self.rate * g, 0, 1)


class Fixed:
    bandit = True

    def act(self, t):
        return [0]

    def observe(self, t, played, feedback):
        pass


def linear(t, S, offset=0.0):
    return offset + math.cos(t) ** 2 * sum(PRICES[j] for j in S)


def four(loss, **keys):
    return {"name": loss, "n": 4, **keys}


@pytest.mark.parametrize(("algo", "delay"), [("oagd", 0), ("bagd", 0), ("doagd", 9), ("dbagd", 9)])
def test_a_minimal_gradient_learner_equals_the_papers_algorithm(algo, delay):
    built_in = run(algo, rounds=3000, delay=delay)
    keys = {"rate": built_in.attrs["seeds"][0]["eta"], "bandit": "bagd" in algo}
    custom = run({"name": Plain, **keys}, rounds=3000, delay=delay)
    pd.testing.assert_frame_equal(custom, built_in, check_exact=True)
    assert custom.attrs["seeds"][0]["mu"] == built_in.attrs["seeds"][0]["mu"]


@pytest.mark.parametrize("bandit", [False, True])
def test_a_gradient_learner_by_ask_and_tell_across_a_pickle(bandit):
    algo = {"name": Plain, "bandit": bandit}
    learner, sets = Learner(algo, 4, rounds=300), []
    for t in range(1, 301):
        S, ticket = learner.ask()
        learner = pickle.loads(pickle.dumps(learner))
        learner.tell(ticket, linear(t, S) if bandit else lambda A, t=t: linear(t, A))
        sets.append(sorted(S))
    assert sets == played_sets(run(algo, four(linear), rounds=300))


def test_the_papers_mu_needs_the_horizon():
    with pytest.raises(InputError, match="from rounds, so"):
        Learner({"name": Plain, "bandit": True}, 4)


def test_a_learner_may_change_mu_and_store_g():
    open_ticket = []

    class Tiring:
        x, mu = (1, 1, 0, 0), 1

        def step(self, t, g):
            open_ticket.append(g)
            self.mu = int(t < 50)

    sets = played_sets(run(Tiring, four(linear), rounds=99))
    assert len({*map(tuple, sets[:50])}) == 5 and sets[50:] == [[0, 1]] * 49
    np.testing.assert_allclose(
        open_ticket, np.cos(np.arange(1, 100))[:, None] ** 2 * PRICES, atol=1e-15
    )


@pytest.mark.parametrize("wrong", [[0, 0, 0, 1.5], [0, math.nan, 0, 0], 0.5, None, [0.5]])
def test_a_point_outside_the_cube_is_an_error(wrong):
    class Astray(Plain):
        def step(self, t, g):
            self.x = wrong if t == 3 else self.x

    with pytest.raises(InputError, match=r"Astray.x must be 4 numbers .* round 3"):
        run(Astray, four(linear), rounds=9)


@pytest.mark.parametrize("algo", ["adaptive", "dbagd", "hedge"])
@pytest.mark.parametrize("pair", [False, True])
def test_a_vectorised_loss_gives_the_results_of_the_plain_loss(algo, pair):
    def parts(t, size, low, seed):
        return 0.1 * size**0.5, low * (1 + seed % 7) / 20

    def plain(t, S, seed):
        cost, gain = parts(t, len(S), len(S & {0, 1, 2}), seed)
        return (cost, gain) if pair else cost - gain

    def together(t, sets, seed):
        cost, gain = parts(t, sets.sum(axis=1), sets[:, :3].sum(axis=1), seed)
        return (cost, gain) if pair else cost - gain

    together.vectorized = True
    settings = {"rounds": 80, "delay": 5, "repeats": 2}
    one, other = (run(algo, {"name": f, "n": 7}, **settings) for f in (plain, together))
    pd.testing.assert_frame_equal(one, other, rtol=1e-9)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda sets: 1.0, r"shape \(\)"),
        (lambda sets: sets[:, :1], r"shape \(\d+, 1\)"),
        (lambda sets: np.where(sets[:, 1], np.nan, 0), r"\{0 1\} in round 1 is nan"),
    ],
)
def test_an_invalid_result_of_a_vectorised_loss_is_an_error(answer, message):
    class Loss:
        vectorized = True

        def __call__(self, t, sets):
            return answer(sets)

    with pytest.raises(InputError, match=message):
        run(adversary=four(Loss), rounds=1)


def counting():
    calls = collections.Counter()

    def loss(t, S):
        calls[t, S] += 1
        return linear(t, S)

    return four(loss), calls


def repeats_of(calls):
    """Only the rounds 1, 2, 4, … are asked again, to check the loss."""
    return [t for (t, _), count in calls.items() if count > 1 and t & (t - 1)]


def test_a_given_comparator_needs_no_further_evaluations():
    loss, calls = counting()
    run(Fixed, loss, rounds=200, comparator=[1, 3])
    assert set(calls) == {(t, frozenset(S)) for t in range(1, 201) for S in ([0], [1, 3])}
    assert repeats_of(calls) == []


def test_seeds_that_face_the_same_losses_share_their_evaluations():
    loss, calls = counting()
    run("adaptive", loss, rounds=100, repeats=3, delay=4)
    assert (len(calls), repeats_of(calls)) == (1600, [])


def test_the_processes_of_a_sweep_search_once():
    Path("mine.py").write_text(
        "def loss(t, S):\n"
        "    if (t, S) == (3, {1, 3}): print(file=open('searches', 'a'))\n"
        "    return len(S) - 2 * (0 in S)\n"
    )
    arguments = ("adversary=mine.loss", "adversary.n=4", "init=0.5", "rounds=3", "delay=9")
    assert finish(start("-m", *arguments, "seed=1,2", "hydra/launcher=submitit_local"))[0] == 0
    assert Path("searches").read_text() == "\n"


def test_a_long_search_is_announced_before_it_starts(capsys, monkeypatch):
    now = [0.0]

    def slow(t, S):
        now[0] += 0.01
        if t > 9:
            raise TimeoutError
        return 0

    monkeypatch.setattr(long_search, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    with pytest.raises(TimeoutError):
        run(adversary={"name": slow, "n": 10})
    warnings_given = capsys.readouterr().err
    assert "about 28 hours" in warnings_given and "comparator=" in warnings_given


@pytest.mark.parametrize(
    ("loss", "every", "announced"),
    [("quadratic", 1, True), ("quadratic", 0, False), ("random_signs", 1, False)],
)
def test_a_loss_that_sums_is_searched_once_for_each_comparator(
    loss, every, announced, capsys, monkeypatch
):
    """Each probe takes a second on this clock. Modular losses need no search at all."""
    monkeypatch.setattr(long_search, "time", SimpleNamespace(perf_counter=count().__next__))
    run(adversary={"name": loss, "n": 3}, rounds=301, comparator_every=every)
    assert ("Finding S* will take" in capsys.readouterr().err) == announced


def test_each_seed_starts_from_the_arguments_as_given():
    class Tally:
        def __init__(self, prior, seen=[]):  # noqa: B006
            self.total, self.seen = prior, seen

        def act(self, t):
            return [j for j in range(4) if self.total[j] < 0 and self.seen]

        def observe(self, t, played, f):
            self.seen.append(t)
            self.total[:] = [old + f({j}) for j, old in enumerate(self.total)]

    frame = run({"name": Tally, "prior": [1] * 4}, four(linear), rounds=60, repeats=3, delay=30)
    assert frame.groupby("seed").regret.last().nunique() == 1
    assert frame.attrs["config"]["algo"]["prior"] == [1] * 4


def test_the_seed_fixes_the_global_generators_and_the_caller_keeps_theirs():
    class Coin(Fixed):
        def act(self, t):
            return {np.random.randint(4), random.randrange(4)}

        def observe(self, t, played, feedback):
            observed.append(t)

    def wait(t):
        return np.random.randint(9) + random.randrange(9)

    np.random.seed(1), random.seed(1)
    observed = []
    both = run(Coin, four(linear), wait, rounds=40, seed=2, repeats=2)
    assert (np.random.rand(), random.random()) == (
        np.random.RandomState(1).rand(),
        random.Random(1).random(),
    )
    among, observed = observed, []
    alone = run(Coin, four(linear), wait, rounds=40, seed=3)
    assert played_sets(alone) == played_sets(both)[40:] != played_sets(both)[:40]
    assert observed == among[-len(observed) :]


@pytest.mark.parametrize("comparator", ["best", [1]])
@pytest.mark.parametrize("fault", ["noise", "noise in batches", "reads the plays"])
def test_a_loss_that_changes_its_answer_is_caught(fault, comparator):
    plays = []

    class Leaky(Fixed):
        def act(self, t):
            plays.append(t)
            return [0]

    def loss(t, S):
        if fault == "reads the plays":
            return len(S) * len(plays)
        return np.random.randn(len(S)) if loss.vectorized else np.random.randn()

    loss.vectorized = fault == "noise in batches"
    with pytest.raises(InputError, match=r"two answers.*`seed`"):
        run(Leaky, {"name": loss, "n": 7}, rounds=100, comparator=comparator)


def test_a_constant_in_the_loss_changes_nothing_under_full_information():
    plain, shifted = (run(adversary=four(linear, offset=c), rounds=500) for c in (0, 50))
    assert shifted.attrs["seeds"][0]["lipschitz"] == pytest.approx(0.4, abs=1e-6)
    np.testing.assert_allclose(shifted.regret, plain.regret, atol=1e-9)
    bandit = run("dbagd", four(linear, offset=50), rounds=500)
    assert "subtract it" in bandit.attrs["warnings"][-1]


MINE = """
import numpy as np

class Coin:
    def __init__(self, n, name="fair", delay=0, seed=0, bias=0):
        print("given", n, name, delay, seed, bias)
    def act(self, t): return []
    def observe(self, t, played, feedback): pass

class Child(Coin):
    def __init__(self, **rest): super().__init__(**rest)

class Bossy(Coin):
    def __init__(self, **rest): super().__init__(3, **rest)

class Outer:
    class Arms:
        def __init__(self): self.bandit = True
        def act(self, t): return np.array([0])
        def observe(self, t, played, loss): print("heard", loss + 1)

class Prices:
    def __init__(self, seed): self.price = seed
    def __call__(self, t, S): return self.price

def step(t, S, rounds=9): return np.where(0 in S, -1.0, 1.0)
"""


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("algo=mine.Coin delay=50 seed=7", "given 10 fair 50 7 0"),
        ("algo=mine.Coin delay=50 seed=7 algo.delay=1 algo.seed=2", "given 10 fair 1 2 0"),
        ("algo=mine.Coin algo.name=bent", "error: algo.name is reserved"),
        ("algo=mine.Child algo.bias=4", "given 10 fair 0 0 4"),
        ("algo=mine.Bossy", "given 3 fair 0 0 0"),
        ("algo=mine.Outer.Arms adversary=mine.step adversary.n=2", "heard 0.0"),
        ("adversary=mine.step adversary.n=2", "set adversary.rounds"),
        ("-m algo=doagd,mine.Coin algo.bias=4", "given 10 fair 0 0 4"),
        ("-m algo=doagd,mine.Coin algo.bais=4", "error: Unknown key algo.bais"),
    ],
)
def test_arguments_reach_the_users_code(arguments, text, cli):
    Path("mine.py").write_text(MINE)
    result = cli(*arguments.split(), "rounds=2")
    assert text in result.out + result.err
    assert result.code == text.startswith("error")


def test_a_loss_class_is_made_for_each_seed_if_it_asks_for_one():
    Path("mine.py").write_text(MINE)
    assert run(adversary=four("mine.Prices"), rounds=1, seed=5, repeats=2).loss.tolist() == [5, 6]


@pytest.mark.parametrize("edited", ["helper.py", "kit/deep.py", "late.py", "unrelated.py"])
def test_an_edit_to_any_module_that_the_user_imports_reruns(edited, cli):
    Path("kit").mkdir()
    files = {
        "mine.py": "import helper\ndef wait(t):\n    import late\n    return 0",
        "helper.py": "from kit import deep",
        **dict.fromkeys(["kit/__init__.py", "kit/deep.py", "late.py", "unrelated.py"], ""),
    }
    for name, text in files.items():
        Path(name).write_text(text)
    arguments = ("schedule=mine.wait", "rounds=3", "out=run")
    cli(*arguments)
    Path(edited).write_text(files[edited] + "\n# edited")
    assert ("already finished" in cli(*arguments).out) == (edited == "unrelated.py")


@pytest.mark.parametrize("algo", ["doagd", "adaptive", "hedge"])
def test_a_recorded_config_runs_again_without_a_warning(algo):
    config = run(algo, "variance_reduction", "polynomial", rounds=20).attrs["config"]
    assert run(**config).attrs["warnings"] == []


@pytest.mark.parametrize("never", ["never", None, math.inf])
def test_a_schedule_may_return_never(never):
    observed = []

    class Listener(Fixed):
        def observe(self, t, played, feedback):
            observed.append(t)

    def wait(t):
        return never if t % 2 else 3

    run(Listener, four(linear), wait, rounds=9, out="run")
    assert (observed, summary("run")["seeds"][0]["lost_feedback"]) == ([2, 4, 6], 5)
    eta = run("dogd_nf", four(linear), wait, rounds=9, lipschitz=1).attrs["seeds"][0]["eta"]
    assert eta == pytest.approx(math.sqrt(4 / (4 * 9)))


@pytest.mark.parametrize("algo", ["adaptive", "adaptive_bandit"])
def test_named_elements_and_tickets_kept_as_text(algo):
    prices = {"cache": -1.0, "logs": 2.0, "gzip": -0.5}
    learner, twin = Learner(algo, list(prices)), Learner(algo, 3)

    def loss(S):
        return np.array(sum(prices[name] for name in sorted(S)))

    def by_number(S):
        return loss(list(prices)[j] for j in S)

    for _ in range(200):
        (S, ticket), (numbers, twin_ticket) = learner.ask(), twin.ask()
        assert {list(prices)[j] for j in numbers} == S and len(str(ticket)) < 30
        learner.tell(str(ticket), loss(S) if learner.bandit else loss)
        twin.tell(twin_ticket, by_number(numbers) if twin.bandit else by_number)
    assert {"cache", "gzip"} == S


def test_a_ticket_from_after_the_saved_state_or_garbled_is_refused():
    learner = Learner("adaptive_bandit", 30)
    first = learner.ask()[1]
    restored = pickle.loads(pickle.dumps(learner))
    learner.tell(first, 1.0)
    learner.tell(learner.ask()[1], 5.0)
    lost = learner.ask()[1]
    restored.ask(), restored.ask()
    for text, message in [
        (lost, "after this one was saved"),
        (str(first)[:-1], "needs the ticket"),
    ]:
        with pytest.raises(InputError, match=message):
            restored.tell(text, 1.0)
    restored.tell(str(first).encode(), 1.0)


IDEA = """
class Idea:
    def __init__(self, init, beta=0.9, eta=0.1): self.x = init; print("given", beta, eta)
    def step(self, t, g): pass
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("argument", "warning"),
    [("beta=measure", ""), ("beta=0.5", "set algo.beta."), ("eta=0.5", "set algo.eta.")],
)
def test_a_top_level_key_does_not_reach_a_parameter_of_its_name(argument, warning, cli):
    Path("mine.py").write_text(IDEA)
    result = cli("algo=mine.Idea", argument, "rounds=3", "out=run")
    assert "given 0.9 0.1" in result.out and result.err.rpartition("; ")[2] == warning
    assert warning or cli("-cp", "run/.hydra", "-cn", "config").err == ""


def test_the_key_mu_replaces_the_papers_formula_for_a_users_learner_too():
    keys = {"name": Plain, "bandit": True, "rate": 0.01}
    assert run(keys, mu=0.2, rounds=500).equals(run("bagd", eta=0.01, mu=0.2, rounds=500))


class Waiting:
    """Plays element 0 for certain if anything is in transit."""

    def __init__(self):
        self.x, self.told = [0, 0, 0, 0], []

    def begin_round(self, t, in_transit):
        self.told.append((t, in_transit))
        self.x = [min(1, in_transit), 0, 0, 0]

    def step(self, t, g):
        pass

    def diagnostics(self):
        return {"told": self.told[-1][1]}


@pytest.mark.parametrize("pooled", [False, True])
def test_begin_round_receives_in_transit_and_affects_the_draw(pooled):
    def wait(t):
        return "never" if t == 30 else t * t % 5 // 2

    learner = type("Own", (Waiting,), {"pooled": pooled})
    frame = run(learner, four(linear), wait, rounds=40, record_state=True)
    due = {s: math.inf if s == 30 else s + wait(s) for s in range(1, 41)}
    in_transit = [sum(due[s] >= t for s in range(1, t)) for t in due]
    assert frame.told.tolist() == in_transit and 0 in in_transit[1:]
    assert played_sets(frame) == [[0] if count else [] for count in in_transit]


def test_begin_round_in_a_live_learner_across_a_save():
    learner = Learner(Waiting, 4)
    tickets = [learner.ask()[1] for _ in range(3)]
    learner.tell(tickets[1], len)
    learner.save("learner")
    learner = Learner.load("learner")
    learner.ask()
    assert learner._state.learner_state.adapter.learner.told == [(1, 0), (2, 1), (3, 2), (4, 2)]


def test_a_point_that_begin_round_puts_outside_the_cube_is_an_error():
    class Astray(Waiting):
        def begin_round(self, t, in_transit):
            self.x = [t / 2, 0, 0, 0]

    with pytest.raises(InputError, match="after begin_round for round 3"):
        run(Astray, four(linear), rounds=9)


def test_a_run_reuses_the_values_from_the_search_of_a_vectorised_loss():
    asked = []

    def prices(t, sets):
        asked.append(len(sets))
        return sets @ np.cos(t + np.arange(3))

    prices.vectorized, keys = True, {"rounds": 200, "delay": 3}
    rows = run("doagd", {"name": prices, "n": 3}, **keys)
    assert sum(count > 1 for count in asked) < 210
    plain = run("doagd", {"name": lambda t, S: sum(np.cos(t + j) for j in S), "n": 3}, **keys)
    pd.testing.assert_frame_equal(rows, plain, atol=1e-12)
