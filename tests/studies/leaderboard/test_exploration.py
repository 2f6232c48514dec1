"""The leaderboard warns of a bandit learner that only explores, or whose μ was not tuned."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("only_laid_out")]

CUSTOM_CODE = """
class PapersMu:
    "It stays on the best set, so all its regret comes from exploring."
    bandit, x = True, [0, 0]
    def step(self, t, g): pass

class ScalesMu(PapersMu):
    def __init__(self, q=2, decay=0): self.mu = min(1, 0.4 * q)

class OtherQ(PapersMu):
    def __init__(self, q=3): pass

class TakesMu(PapersMu):
    def __init__(self, mu=0.5): self.mu = mu

class OtherName(PapersMu):
    def __init__(self, explore=0.3, decay=0): self.mu = explore

class Unlucky(PapersMu):
    "q = 0.5 is better on the seeds of the grid, and no better on the others."
    def __init__(self, seed, q=1): self.mu = q if 0 <= seed - 10**6 < 3 else 1

def price(t, S): return len(S)
"""
PROBLEM = "adversary=mine.price adversary.n=2 delay=0 rounds=64 repeats=2 hydra/launcher=basic"


@pytest.fixture
def leaderboard(cli):
    Path("mine.py").write_text(CUSTOM_CODE)
    Path("no_grids.yaml").write_text("grids: {}")

    def run_and_return_warnings(args, out="b"):
        result = cli("leaderboard", *PROBLEM.split(), *args.split(), f"out={out}")
        assert result.code == 0, result.err
        return result.err

    return run_and_return_warnings


def caveats():
    return " ".join(json.loads(Path("b/suite.json").read_bytes())["caveats"])


def test_a_default_that_only_explores_is_named_if_it_is_kept(leaderboard):
    warnings = leaderboard("algo=mine.Unlucky,mine.ScalesMu algo.q=1,0.5")
    fact = "mine.Unlucky is ranked at μ = 1, which is pure exploration, on mine.price, no delay."
    assert fact in warnings and "confirming_repeats" in warnings
    assert fact in caveats() and warnings.count("pure exploration") == 1


def test_a_default_that_only_explores_is_not_named_if_tuning_left_it(leaderboard):
    assert "pure exploration" not in leaderboard("algo=mine.PapersMu rounds=8")  # μ = 2 / 8^(1/3)
    assert pd.read_csv("b/leaderboard.csv").q.iloc[-1] < 1


@pytest.mark.parametrize(
    ("args", "mu", "override"),
    [
        ("algo=mine.ScalesMu algo.decay=0,1 ablate=algo.decay", 0.8, "algo.q=2,0.2,0.02"),
        ("algo=mine.TakesMu", 0.5, "algo.mu=0.5,0.05,0.005"),
        ("algo=mine.OtherQ algo.q=3,4", 0.5, "mu=auto,0.1,0.01"),  # μ = 2 / 64^(1/3)
        ("algo=dbagd init=0 suite=no_grids.yaml", 0.5, "algo.q=1,0.1,0.01"),
    ],
)
def test_the_override_in_the_warning_tunes_the_exploration(args, mu, override, leaderboard):
    found = re.findall(r"not tuned: μ = (\S+)\. To tune μ, add (\S+)\.", leaderboard(args))
    assert found == [(str(mu), override)] and "was not tuned" in caveats()
    assert "not tuned" not in leaderboard(f"{args} {override}", out="tuned")
    before, after = (pd.read_csv(f"{out}/entries.csv").iloc[-1] for out in ("b", "tuned"))
    assert after.expected_regret < before.expected_regret


@pytest.mark.parametrize(
    ("args", "warned"),
    [
        ("algo=mine.PapersMu,adaptive_bandit,random,adaptive", False),
        ("algo=mine.ScalesMu algo.q=1", False),
        ("algo=mine.ScalesMu algo.q=1,2 ablate=algo.q", False),
        ("algo=mine.OtherQ mu=0.2", False),
        ("algo=mine.OtherName algo.explore=0.3,0.29", False),
        ("algo=mine.OtherName algo.decay=0,1", True),
    ],
)
def test_there_is_no_warning_if_the_rate_was_tuned_or_chosen(args, warned, leaderboard):
    assert ("not tuned" in leaderboard(args)) == warned
