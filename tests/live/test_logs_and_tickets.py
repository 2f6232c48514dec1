"""A live learner's `learn` and `forget`, and losses that are rare and large."""

import pickle
import warnings

import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

from examples import service
from nsm_bench import InputError, Learner
from tests import service as stored

PRICES = {"a": -1.0, "b": 0.5, "c": -0.3, "d": 0.8}
TAKING_LOGS = ["adaptive_bandit", "bocs", "challenger_bandit", "one_plus_one", "pairwise"]


def price(S):
    return sum(PRICES[name] for name in sorted(S))


@pytest.mark.parametrize("algo", TAKING_LOGS)
def test_a_log_gives_a_head_start(algo):
    def regret(rows):
        learner, rng = Learner(algo, PRICES), np.random.default_rng(0)
        for _ in range(rows):
            S = [name for name in PRICES if rng.random() < 0.5]
            learner.learn(S, price(S) + 0.5 * rng.normal())
        tickets = [learner.ask() for _ in range(300)]  # whose feedback is still on its way
        assert tickets[0][1].round == 1
        return sum(price(S) - price("ac") for S, _ in tickets)

    assert regret(300) < regret(0) / 3


@pytest.mark.parametrize("algo", ["adaptive_bandit", "one_plus_one", "pairwise"])
def test_learn_on_the_chosen_set_equals_tell(algo):
    told, taught = Learner(algo, PRICES), Learner(algo, PRICES)
    for t in range(99):
        (S, ticket), (same, twin) = told.ask(), taught.ask()
        assert same == S
        told.tell(ticket, price(S) + np.sin(t))
        taught.forget(twin)
        taught.learn(S, price(S) + np.sin(t))


def test_under_full_information_a_row_of_a_log_is_a_round():
    learner, twin = Learner("adaptive", PRICES), Learner("adaptive", PRICES)
    for _ in range(5):
        learner.learn(["b"], price)
        twin.tell(twin.ask()[1], price)
    assert learner.x.tolist() == twin.x.tolist() and learner.ask()[0] == {"a", "c"}


def test_a_custom_learner_observes_the_logged_set():
    learner = Learner(stored.Acts, PRICES)
    learner.learn({"b", "d"}, 2.5)
    assert learner._state.learner_state.adapter.learner.total.tolist() == [0, 2.5, 0, 2.5]


@pytest.mark.parametrize("algo", ["dbagd", "exp3", "bdbgd_nf", stored.BanditSteps])
def test_importance_weighted_learners_refuse_logs_and_list_alternatives(algo):
    with warnings.catch_warnings(action="ignore"):
        learner = Learner(algo, 3, rounds=9, lipschitz=1)
    with pytest.raises(InputError, match=", ".join(sorted([*TAKING_LOGS, "fixed"]))):
        learner.learn([0], 1.0)


@pytest.mark.parametrize(
    ("played", "loss"),
    [
        *[([3], 1), ("0", 1), (0, 1), ([0], np.nan), ([0], len)],
        *[(row, 1) for row in ([True, False, True], [1, 0, 1], np.ones(3), {0: 1, 1: 0, 2: 1})],
    ],
)
def test_a_bad_row_changes_nothing(played, loss):
    learner = Learner("pairwise", 3)
    before = pickle.dumps(learner)
    with pytest.raises(InputError):
        learner.learn(played, loss)
    assert pickle.dumps(learner) == before


def test_a_forgotten_ticket_is_gone_and_the_others_stay():
    learner = Learner("adaptive_bandit", 3)
    open_ticket, size = learner.ask()[1], len(pickle.dumps(learner))
    for _ in range(200):
        learner.forget(str(ticket := learner.ask()[1]))
    assert len(pickle.dumps(learner)) <= size + 10
    for refused in (lambda: learner.tell(ticket, 1.0), lambda: learner.forget(ticket)):
        with pytest.raises(InputError, match="forgotten"):
            refused()
    learner.tell(open_ticket, 1.0)


def test_compiled_code_allocates_nothing_in_a_round():
    learner = Learner("adaptive_bandit", 3)
    learner.tell(learner.ask()[1], 1.0)
    _nrt_python.memsys_enable_stats()
    before = rtsys.get_allocation_stats()
    for _ in range(99):
        learner.tell(learner.ask()[1], 1.0)
    after = rtsys.get_allocation_stats()
    assert after.mi_alloc == before.mi_alloc


@pytest.mark.parametrize("algo", ["adaptive", "challenger"])
def test_a_refused_function_leaves_nothing_allocated(algo):
    learner = Learner(algo, 3)
    learner.tell(learner.ask()[1], len)
    ticket = learner.ask()[1]
    _nrt_python.memsys_enable_stats()
    before = rtsys.get_allocation_stats()
    for _ in range(20):
        with pytest.raises(InputError, match="nan"):
            learner.tell(ticket, lambda S: np.nan)
    after = rtsys.get_allocation_stats()
    assert after.mi_alloc - before.mi_alloc == after.mi_free - before.mi_free


def share_of_best_plays(algo, reported_loss):
    learner, rng, hits = Learner(algo, PRICES), np.random.default_rng(0), []
    with warnings.catch_warnings(record=True, action="always") as caught:
        for t in range(1500):
            S, ticket = learner.ask()
            learner.tell(ticket, reported_loss(t, price(S) + rng.normal(0, 0.05)))
            hits.append({"a", "c"} == S)
            if t % 400 == 0:
                learner = pickle.loads(pickle.dumps(learner))
    return np.mean(hits[-400:]), [str(warning.message) for warning in caught]


OUR_BANDITS = ["adaptive_bandit", "challenger_bandit", "pairwise"]


@pytest.mark.parametrize("quiet", [5, 19, 20, 39, 41, 90])
@pytest.mark.parametrize("algo", OUR_BANDITS)
def test_one_huge_loss_after_a_quiet_start_is_survived(algo, quiet):
    def reported_loss(t, loss):
        return {-1: 0.0, 0: 1e4, 1: loss}[np.sign(t - quiet)]

    share, warnings_given = share_of_best_plays(algo, reported_loss)
    assert share > 0.85 and warnings_given == []


@pytest.mark.parametrize("failures", [(3, 9), (50, 60), (50, 60, 70, 900)])
@pytest.mark.parametrize("algo", OUR_BANDITS)
def test_several_huge_losses_get_one_warning(algo, failures):
    _, (warnings_given,) = share_of_best_plays(algo, lambda t, loss: 1e4 if t in failures else loss)
    assert "huge loss" in warnings_given and "forget" in warnings_given


@pytest.mark.parametrize("algo", OUR_BANDITS)
def test_placeholder_losses_are_forgotten_or_get_a_warning(algo):
    share, warnings_given = share_of_best_plays(algo, lambda t, loss: 2.0 if t < 100 else loss)
    if algo == "pairwise":
        assert (
            len(warnings_given) == 1
            and "first 100 losses" in warnings_given[0]
            and "forget" in warnings_given[0]
        )
    else:
        assert share > 0.85 and warnings_given == []


def test_a_setting_without_effect_gets_a_warning():
    with pytest.warns(match="is ignored") as caught:
        Learner("challenger_bandit", 20, init=0.0, step_scale=100)
    assert [str(warning.message).split()[0] for warning in caught] == ["init", "step_scale"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*huge loss")
@pytest.mark.parametrize("size", [-80, 80], ids=["sales", "crashes"])
@pytest.mark.parametrize("algo", ["adaptive_bandit", "challenger_bandit", "pairwise", "adaptive"])
def test_rare_large_losses_outweigh_small_steady_ones(algo, size):
    """Element 0 makes the rare event ten times as likely. Its small price points the other way."""
    right = []
    for seed in range(6):
        learner, rng = Learner(algo, 3, seed=seed), np.random.default_rng(seed)
        for t in range(2000):
            luck = rng.random()

            def f(S, luck=luck):
                return size * (luck < (0.03 if 0 in S else 0.003)) - np.sign(size) * 0.02 * len(S)

            S, ticket = learner.ask()
            learner.tell(ticket, f(S) if learner.bandit else f)
            right += [(0 in S) == (size < 0)] * (t >= 1000)
    assert np.mean(right) > 0.7


def test_the_services_recipe_ends_near_the_best_five():
    rng, earned = np.random.default_rng(1), []
    learner = service.from_the_log(rng)
    for _ in range(900):
        chosen, ticket = learner.ask()
        shown = service.within_budget(chosen, rng)
        service.report(learner, ticket, chosen, shown, service.outcome(shown, rng))
        earned.append(service.WORTH[list(shown)].sum())
    assert 0.95 < np.mean(earned[-300:]) / service.WORTH[-5:].sum() <= 1
