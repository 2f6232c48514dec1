"""Custom code that uses the play or the history: estimators, triggered delays, reacting losses."""

import copy
import math
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import literal
from examples import open_game
from nsm_bench import InputError, Learner, run
from nsm_bench.game import loss_sequence
from nsm_bench.game.loss_sequence import random_stream
from tests.helpers import ROOT, drawn_data, experiment, played_sets, subsets
from tests.learners.test_adaptive import LEARNERS

pytestmark = pytest.mark.filterwarnings("ignore")

CUT = {"name": "graph_cut", "n": 4}


@pytest.fixture(params=[True, False], ids=["kept", "drawn again"])
def either_store(request, monkeypatch):
    monkeypatch.setattr(loss_sequence, "LONGEST_BLOCK", 7)
    monkeypatch.setattr(loss_sequence, "MAX_CACHED_NUMBERS", 10**6 * request.param)


class Rebuilds:
    """The paper's gradient, or its estimate, from the play alone."""

    def __init__(self, init, bandit=False, pooled=True):
        self.x, self.bandit, self.pooled, self.mu = init, bandit, pooled, 0.3 * bandit

    def step(self, t, g, play):
        chain = [frozenset(play.order[:i].tolist()) for i in range(len(g) + 1)]
        if self.bandit:
            values = [play.set == S for S in chain] * (play.loss / play.probabilities)
        else:
            values = list(map(play.ask, chain))
        assert play.round == t
        g[play.order] = np.diff(values)
        self.x = np.clip(self.x - 0.05 * g, 0, 1)


@pytest.mark.parametrize("bandit", [False, True])
@pytest.mark.parametrize("delay", [0, 9])
def test_the_papers_learners_are_rebuilt_from_the_play(bandit, delay, either_store):
    game = {"adversary": CUT, "schedule": "uniform", "delay": delay, "rounds": 200}
    papers = run("dbagd" if bandit else "doagd", eta=0.05, mu=0.3, **game)
    custom = run({"name": Rebuilds, "bandit": bandit}, **game)
    pd.testing.assert_frame_equal(custom, papers, rtol=1e-12, atol=1e-12)
    assert custom.attrs["seeds"][0]["evaluations_per_round"] == pytest.approx(
        1 if bandit else 10, 0.03
    )


def wavy(t, S, seed):
    return sum(math.sin(t + 3 * j + seed % 5) for j in S) - 0.3 * (len(S) == 2)


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["doagd", "dbagd", "hedge", "exp3", Rebuilds])
def test_a_new_parameter_that_is_ignored_changes_nothing(algo, either_store):
    def game(loss, schedule):
        return run(algo, {"name": loss, "n": 3}, schedule, rounds=40, delay=2, repeats=2)

    plain = game(wavy, lambda t: 2)
    assert game(lambda t, S, history, seed: wavy(t, S, seed), lambda t: 2).equals(plain)
    assert game(wavy, lambda t, play: 2).equals(plain)


def test_a_triggered_schedule_draws_as_a_plain_one_does():
    def game(schedule):
        return run("doagd", CUT, schedule, rounds=60)

    assert game(lambda t, play, rng: rng.integers(9)).equals(game(lambda t, rng: rng.integers(9)))
    assert game(lambda t, play: np.random.randint(9)).equals(game(lambda t: np.random.randint(9)))


def grudge(t, S, history):
    assert len(history) == t - 1
    return wavy(t, S, 0) + sum(len(past & set(S)) for past in history[-2:]) / 2


@pytest.mark.slow
@given(
    seed=st.integers(0, 99),
    bandit=st.booleans(),
    pooled=st.booleans(),
    waits=st.lists(st.integers(0, 12) | st.just(math.inf), min_size=8, max_size=8),
)
@settings(max_examples=12)
def test_play_triggered_delays_and_history_together_match_a_literal_loop(
    seed, bandit, pooled, waits, either_store
):
    def delay(t, S, loss):
        return waits[2 * len(S) + (loss > 0)]

    def estimate(seen):
        g, i = seen["g"].copy(), seen["round"] % 4
        g[seen["order"][0]] += seen["f"](seen["order"][:i]) - seen["loss"]
        return g

    class Asks:
        extra_queries = 1

        def __init__(self, init):
            self.x, self.bandit, self.pooled, self.mu = init, bandit, pooled, 0.3 * bandit

        def step(self, t, g, play):
            seen = {"g": g, "round": t, "order": play.order, "f": play.ask, "loss": play.loss}
            self.x = np.clip(self.x - 0.05 * estimate(seen), 0, 1)

    def schedule(t, play):
        return delay(t, play.set, play.loss)

    rows = run(Asks, {"name": grudge, "n": 3}, schedule, rounds=40, seed=seed, record_state=True)
    start, uniforms = (
        random_stream(seed, "init").random(3),
        random_stream(seed, "sampling").random(40),
    )
    mu = 0.3 if bandit else None
    replay = literal.play_openly(grudge, delay, estimate, start, uniforms, 0.05, mu, pooled)
    played, losses, expected, x = zip(*replay, strict=True)
    assert played_sets(rows) == list(played)
    np.testing.assert_allclose(rows.filter(like="x_"), x, atol=1e-12)
    history = list(map(frozenset, played))
    best = min(sum(grudge(t + 1, S, history[:t]) for t in range(40)) for S in subsets(3))
    (result,) = rows.attrs["seeds"]
    assert result["regret"] == pytest.approx(sum(losses) - best)
    assert result["total_loss"] == pytest.approx(sum(expected))
    assert result["blind_loss"] == pytest.approx(sum(expected[: result["blind_rounds"]]))
    delays = pd.Series(map(delay, range(40), history, losses)).replace(math.inf, np.nan)
    np.testing.assert_array_equal(rows.delay, delays)
    occurred = np.nan_to_num([delays.mean(), delays.max()])
    assert [result["mean_delay"], result["largest_delay"]] == pytest.approx(occurred)


@pytest.mark.slow
@pytest.mark.parametrize("algo", [name for name in LEARNERS if name not in ("oagd", "bagd")])
def test_by_size_is_its_formula_for_every_learner(algo):
    def by_size(t, play):
        assert (play.order is not None) == experiment(algo=algo).algo.gradient
        return 11 * len(play.set) // 4

    keys = {"rounds": 30, "delay": 11, "record_state": True}
    rows = run(algo, CUT, "by_size", **keys)
    assert rows.delay.tolist() == [11 * len(S) // 4 for S in played_sets(rows)]
    assert rows.equals(run(algo, CUT, by_size, **keys))


def test_a_formula_takes_the_key_delay_for_delays_that_are_not_known_yet():
    def eta(schedule):
        return run("dogd_nf", CUT, schedule, delay=15, rounds=9).attrs["seeds"][0]["eta"]

    assert eta("by_size") == eta(lambda t, play: 0) == eta("constant")


class Holds:
    def act(self, t):
        return [0]

    def observe(self, t, played, f):
        assert f({1}) == -1 and f({0}) == (1 if t > 1 else -1)


class Vectorised:
    vectorized = True

    def __call__(self, t, sets, history):
        return sets @ [1 if history and j in history[-1] else -1 for j in range(2)]


@pytest.mark.parametrize("loss", [open_game.no_repeats, Vectorised])
def test_always_playing_one_element_is_punished(loss):
    rows = run(Holds, {"name": loss, "n": 2}, rounds=100, delay=7)
    (seed,) = rows.attrs["seeds"]
    assert (rows.loss.sum(), seed["regret"], seed["best_set"]) == (98, 198, [1])


def test_the_scale_of_a_loss_that_reacts_is_measured_on_empty_plays():
    def loss(t, S, history):
        return len(S) * (1 + 9 * any(history))

    rows = run("doagd", {"name": loss, "n": 3}, rounds=9, init=1)
    assert rows.attrs["seeds"][0]["lipschitz"] == 3 and rows.loss.max() > 3


def learner(step, **attributes):
    return type("Idea", (), {"x": [0.5] * 4, "step": step, **attributes})


def asks_the_last(self, t, g, play):
    getattr(self, "last", play).ask([0])
    self.last = play


def writes(self, t, g, play):
    play.order[0] = 1


class PlayInConstructor:
    def __init__(self, play): ...
    def step(self, t, g): ...


class HistoryFirst:
    def __call__(self, t, history, S): ...


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"algo": learner(lambda s, t, g, play: play.ask([]), bandit=True)}, "extra_queries = 0"),
        (
            {
                "algo": learner(
                    lambda s, t, g, play: [play.ask([]) for _ in "abc"], bandit=1, extra_queries=2
                )
            },
            "asked for 3 further .* round 1, .* extra_queries = 2",
        ),
        ({"algo": learner(writes, bandit=True, extra_queries=0.5)}, "must be a whole number"),
        ({"algo": learner(asks_the_last)}, "round 1 can be asked only during the step"),
        ({"algo": learner(lambda s, t, g, play: play.ask([4]))}, "argument of play.ask"),
        ({"algo": learner(lambda s, t, play, g: 0)}, r"\(t, g, play\), not \(t, play, g\)"),
        ({"algo": learner(lambda s, t, g, history: 0)}, "history goes to a loss"),
        ({"algo": learner(writes, begin_round=lambda s, t, n, play: 0)}, "play goes to a"),
        ({"algo": PlayInConstructor}, "algo.play. The play goes to a learner's step"),
        ({"schedule": lambda t, play: play.ask([])}, "only during the step"),
        ({"schedule": lambda t, play: play.loss + 0.123}, "round 1, but a delay must be a whole"),
        ({"schedule": lambda play, t: 0}, r"schedule f\(t, play\)"),
        ({"schedule": lambda t, history: 0}, "history goes to a loss"),
        ({"adversary": lambda t, history, S: 0}, r"f\(t, S, history\)"),
        ({"adversary": HistoryFirst}, r"f\(t, S, history\)"),
        ({"adversary": lambda t, S, play: 0}, "play goes to a learner's"),
    ],
)
def test_a_misuse_of_play_or_history_gets_a_clear_error(keys, message):
    with pytest.raises(InputError, match=message):
        run(**{"adversary": CUT, "rounds": 3} | keys)


def test_a_play_is_read_only_and_a_bandit_is_offered_no_function():
    with pytest.raises(ValueError, match="read-only"):
        run(learner(writes), CUT, rounds=3)
    open_ticket = []
    run(
        learner(
            lambda s, t, g, play: open_ticket.append(play._asker.__self__.functions.copy()),
            bandit=True,
        ),
        CUT,
        rounds=3,
    )
    assert open_ticket == [{}] * 3


class Pooled(open_game.TwoPoint):
    pooled = True

    def step(self, t, g, play):
        super().step(t, g, play)
        self.last = play


@pytest.mark.slow
@pytest.mark.parametrize("algo", [Pooled, Rebuilds, open_game.Baseline, open_game.OnePoint])
def test_a_live_learner_gets_the_play_and_saving_keeps_it(algo):
    def loss(t, S):
        return wavy(t, S, 0)

    rows = run(algo, {"name": loss, "n": 3}, lambda t: -t % 5, rounds=30, lipschitz=1)
    live, waiting, played = Learner(algo, 3, rounds=30), [], []
    for t in range(1, 31):
        chosen, ticket = live.ask()
        played.append(sorted(chosen))
        asks = algo in (Pooled, Rebuilds)
        waiting.append((ticket, (lambda S, t=t: loss(t, S)) if asks else loss(t, chosen)))
        while t % 5 == 0 and waiting:
            live.tell(*waiting.pop(0))
        live.save("saved.npz")
        live = [Learner.load("saved.npz"), copy.deepcopy(live), pickle.loads(pickle.dumps(live))][
            t % 3
        ]
    assert played == played_sets(rows)


def test_a_live_learner_that_asks_needs_a_function():
    live = Learner(open_game.TwoPoint, 3)
    with pytest.raises(InputError, match="needs that round's function"):
        live.tell(live.ask()[1], 1.0)


@pytest.mark.slow
def test_every_output_says_what_kind_of_game_it_was(cli, drawn):
    shutil.copy(ROOT / "examples" / "open_game.py", "mine.py")
    game = "adversary=mine.no_repeats adversary.n=2 schedule=by_size delay=3 rounds=30 repeats=3"
    out = cli("algo=mine.TwoPoint", *game.split(), "out=run").out
    assert "external (not policy)" in out and "extra queries     1" in out and "at most 3" in out
    arguments = (*game.split(), "step_scale=1", "hydra/launcher=basic")
    out = cli("leaderboard", "algo=mine.TwoPoint,dbagd", *arguments, "algo.q=1", "out=b").out
    for text in (out, *(Path("b", f).read_text() for f in ("leaderboard.tex", "report.html"))):
        assert "mine.TwoPoint (+1 query)" in text and "total expected loss" in text
    entries = pd.read_csv("b/entries.csv", index_col="algo")
    gap = pd.read_csv("b/comparisons.csv").difference[0]
    assert gap == pytest.approx(-entries.total_loss.diff().iloc[1], abs=1e-3)
    assert entries.evaluations_per_round.tolist() == [2, 1] and set(entries.feedback) == {"bandit"}

    assert (
        cli("figures", "algo=mine.TwoPoint", *arguments, "out=f").code
        == cli("plot", "run").code
        == 0
    )
    for figure in drawn[-3], drawn[-1]:
        caption = " ".join(figure.get_supxlabel().split())
        assert "external (not policy)" in caption and "bandit feedback +1 query" in caption
    assert set(pd.read_csv("f/final_regret.csv").delays) == {"no delay", "delay ⌊3·|S|/n⌋"}


def test_only_the_active_elements_have_a_price():
    keys = {"name": "random_signs", "n": 5, "block": 2}
    full = drawn_data(experiment(adversary=keys).adversary, 4000)[:, :5]
    some = drawn_data(experiment(adversary=keys | {"active": 2}).adversary, 4000)[:, :5]
    assert set(np.abs(some).sum(axis=1)) == {2} and (some[::2] == some[1::2]).all()
    assert (some * full >= 0).all()
    for sign in (-1, 1):
        np.testing.assert_allclose((some == sign).mean(axis=0), 0.2, atol=0.03)


def test_the_concave_cost_has_alpha_1():
    keys = {"n": 4, "regularizer": "concave", "power": 0.3, "lam": 2}
    part = experiment(adversary=keys).adversary
    assert part.evaluate_set(drawn_data(part, 1), (0, 2, 3))[0] == pytest.approx([2 * 3**0.3])
    measured = run(adversary=keys, rounds=2, alpha="measure").attrs["seeds"][0]["alpha"]
    assert measured == pytest.approx(1) == part.alpha_beta()[0]
