"""Our full-information learner that escapes local minima. It needs neither L, T nor the delays.

1. Local search on each arriving function enters sets (entrants.py) into a contest (contest.py).
2. Each round it has seven picks: the contest's incumbent at five lengths of memory, the rounded
   point of `adaptive`, and gradient descent with a proved bound (fallback.py). It plays the kind
   of pick that has done best, under the actual delays; until the first feedback, a random set.
3. Whenever its plays have fallen too far behind the fallback's, it plays the fallback. So with
   delays up to d, its expected (α, β)-regret is at most
   (1.5·√n + 1)·L·√((1 + 2d)·T) + (2d + 1)·L.

It evaluates O(n²) sets for each function at most. Local search can still miss a best set that has
no good neighbours.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.game.algorithm import Algorithm
from nsm_bench.game.compiled import state
from nsm_bench.game.feedback import Function, Play
from nsm_bench.game.point import Point, point_at
from nsm_bench.game.problem import Problem
from nsm_bench.learners.adaptive import AdaptiveDescent, adaptive_descent
from nsm_bench.learners.contest import MEMORIES, Contest, new_contest
from nsm_bench.learners.entrants import Entrants, no_entrants
from nsm_bench.learners.fallback import Fallback, new_fallback
from nsm_bench.learners.local_search import LocalSearch, local_search
from nsm_bench.learners.outliers import Screen, new_screen

FIELD = 32  # candidates, plus one for each element

# The rows of the notes: the contest's picks, two more, and which of them was played.
ADAPTIVE, FALLBACK, PLAYED = range(len(MEMORIES), len(MEMORIES) + 3)
PICKS = PLAYED


@state
class Challenge(NamedTuple):
    point: Point
    notes: Floats
    contest: Contest
    entrants: Entrants
    search: LocalSearch
    descent: AdaptiveDescent
    fallback: Fallback
    screen: Screen
    picks_losses: Floats
    picks_totals: Floats  # of the gaps to the first pick, like the squares
    picks_squares: Floats
    now: Floats  # one number, like the next four
    heard: Floats
    blind_until: Floats  # those rounds judge no pick
    deficit: Floats  # of the plays against the fallback
    largest_deficit: Floats  # in any one round
    rng: np.random.Generator

    def propose(self, t: int) -> None:
        notes, n = self.notes, len(self.point.x)
        self.now[0] = t
        for j in range(n):
            for m in range(ADAPTIVE):
                notes[m, j] = self.contest.sets[self.contest.incumbents[m], j]
            notes[ADAPTIVE, j], notes[FALLBACK, j] = self.descent.y[j] > 0.5, self.fallback.x[j]
            if self.heard[0] == 0:
                notes[:FALLBACK, j], self.blind_until[0] = self.rng.random() < 0.5, t
        trusted = self.deficit[0] <= self.largest_deficit[0] * sqrt(self.fallback.B[0])
        played = self.best_pick() if trusted else FALLBACK
        notes[PLAYED, 0] = played
        for j in range(n):
            self.point.x[j] = notes[played, j]
        self.point.draw_from_chain(0.0)

    def best_pick(self) -> int:
        best, least = 0, 0.0
        for pick in range(1, PICKS):
            # The picks that are noisier when wrong have to lead by a standard error.
            margin = 0.0 if pick == ADAPTIVE else sqrt(self.picks_squares[pick])
            if self.picks_totals[pick] + margin < least:
                best, least = pick, self.picks_totals[pick] + margin
        return best

    def observe(self, play: Play, f: Function) -> None:
        n, contest, losses = len(self.point.x), self.contest, self.picks_losses
        for pick in range(FALLBACK):
            losses[pick] = self.search.loss_of(f, play.notes[pick * n : (pick + 1) * n])
        losses[FALLBACK] = self.fallback.assess(f, play.notes[FALLBACK * n : PLAYED * n])
        for c in range(contest.entered[0]):
            contest.losses[c] = self.search.loss_of(f, contest.sets[c])
        found = self.entrants.find(f, int(self.heard[0]) + 1, contest, self.descent.y)
        self.descent.adapt(f)

        self.heard[0] += 1
        self.fallback.take_step(self.now[0] - self.heard[0])
        behind = losses[int(play.notes[PLAYED * n])] - losses[FALLBACK]
        self.deficit[0] += behind
        self.largest_deficit[0] = max(self.largest_deficit[0], abs(behind))

        self.entrants.join(contest, found, self.rng)
        factor = self.screen.shrinking(self.widest_gap())
        if play.round > self.blind_until[0]:
            for pick in range(PICKS):
                gap = factor * (losses[pick] - losses[0])
                self.picks_totals[pick] += gap
                self.picks_squares[pick] += gap * gap
        contest.judge(play.round, factor)
        if self.screen.was_fooled():
            contest.start_over()
            self.picks_totals[:], self.picks_squares[:] = 0.0, 0.0

    def widest_gap(self) -> float:
        widest = 0.0
        for losses in (self.picks_losses, self.contest.losses[: self.contest.entered[0]]):
            for loss in losses:
                widest = max(widest, abs(loss - self.picks_losses[0]))
        return widest

    def update(self, t: int) -> None:
        pass  # `observe` has done the work


class Challenger(Algorithm):
    family = "ours"

    def start(self, problem: Problem) -> Challenge:
        n, search = problem.n, local_search(problem.n)
        return Challenge(
            point=point_at(np.full(n, 0.5)),
            notes=np.zeros((PICKS + 1, n)),
            contest=new_contest(n, FIELD + n),
            entrants=no_entrants(n, search, problem.rng),
            search=search,
            descent=adaptive_descent(np.full(n, 0.5)),
            fallback=new_fallback(n),
            screen=new_screen(),
            picks_losses=np.zeros(PICKS),
            picks_totals=np.zeros(PICKS),
            picks_squares=np.zeros(PICKS),
            now=np.zeros(1),
            heard=np.zeros(1),
            blind_until=np.zeros(1),
            deficit=np.zeros(1),
            largest_deficit=np.zeros(1),
            rng=problem.rng,
        )

    def notes(self, player: Challenge) -> Floats:
        return player.notes.ravel()

    def ignored(self) -> set[str]:
        return {"lipschitz", "step_scale", "init"}
