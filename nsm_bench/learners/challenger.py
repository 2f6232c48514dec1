"""Our full-information learner that escapes local minima. It needs neither L, T nor the delays.

1. Local search on each arriving function enters sets into a contest (contest.py).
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
from nsm_bench.learners.fallback import Fallback, new_fallback
from nsm_bench.learners.local_search import LocalSearch, local_search
from nsm_bench.learners.outliers import Screen, new_screen

FIELD = 32  # candidates, plus one for each element
RESTARTS = 8  # the k-th function gets about RESTARTS/k + 1/√k, from random sets

# The rows of the notes: the contest's picks, two more, and which of them was played.
ADAPTIVE, FALLBACK, PLAYED = range(len(MEMORIES), len(MEMORIES) + 3)
PICKS = PLAYED


@state
class Challenge(NamedTuple):
    point: Point
    notes: Floats
    contest: Contest
    search: LocalSearch
    descent: AdaptiveDescent
    fallback: Fallback
    screen: Screen
    entrants: Floats
    entrants_losses: Floats
    dice: Floats  # drawn ahead, so that a function that raises an error changes nothing
    picks_losses: Floats
    picks_totals: Floats  # of the gaps to the first pick, like the squares
    picks_squares: Floats
    counts: Floats  # rounds played, functions heard, and blind rounds, which judge no pick
    deficit: Floats  # of the picks played against the fallback: the sum, and the largest term
    rng: np.random.Generator

    def propose(self, t: int) -> None:
        notes, n = self.notes, len(self.point.x)
        self.counts[0] = t
        for j in range(n):
            for m in range(ADAPTIVE):
                notes[m, j] = self.contest.sets[self.contest.incumbents[m], j]
            notes[ADAPTIVE, j], notes[FALLBACK, j] = self.descent.y[j] > 0.5, self.fallback.x[j]
            if self.counts[1] == 0:
                notes[:FALLBACK, j], self.counts[2] = self.rng.random() < 0.5, t
        trusted = self.deficit[0] <= self.deficit[1] * sqrt(self.fallback.B[0])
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
        found = self.find_entrants(f)
        self.descent.adapt(f)

        self.counts[1] += 1
        self.fallback.take_step(self.counts[0] - self.counts[1])
        behind = losses[int(play.notes[PLAYED * n])] - losses[FALLBACK]
        self.deficit[0] += behind
        self.deficit[1] = max(self.deficit[1], abs(behind))

        for i in range(found):
            contest.enter(self.entrants[i], self.entrants_losses[i])
            for j in range(n + 1):
                self.dice[i, j] = self.rng.random()
        widest = 0.0
        for loss in (losses, contest.losses[: contest.entered[0]]):
            for each in loss:
                widest = max(widest, abs(each - losses[0]))
        factor = self.screen.shrinking(widest)
        for pick in range(PICKS if play.round > self.counts[2] else 0):
            self.picks_totals[pick] += factor * (losses[pick] - losses[0])
            self.picks_squares[pick] += (factor * (losses[pick] - losses[0])) ** 2
        contest.judge(play.round, factor)
        if self.screen.was_fooled():
            contest.start_over()
            self.picks_totals[:], self.picks_squares[:] = 0.0, 0.0

    def find_entrants(self, f: Function) -> int:
        contest, n, k = self.contest, len(self.point.x), self.counts[1] + 1
        neighbour, rounded, favourite = self.entrants[0], self.entrants[1], self.entrants[2]
        leader = 0
        for c in range(contest.entered[0]):
            leader = c if contest.losses[c] < contest.losses[leader] else leader
        for j in range(n):
            neighbour[j] = contest.sets[contest.incumbents[0], j]
            rounded[j], favourite[j] = self.descent.y[j] > 0.5, contest.sets[leader, j]
        j, other = int(k) % n, int(self.dice[0, 0] * n)
        if neighbour[j] != neighbour[other] and self.dice[0, n] < 0.5:  # a swap
            neighbour[other] = neighbour[j]
        neighbour[j] = 1 - neighbour[j]

        restarts = min(RESTARTS, int(RESTARTS / k + 1 / sqrt(k) + self.dice[1, n]))
        for i in range(3 + restarts):
            S = self.entrants[i]
            for j in range(n if i >= 3 else 0):  # of any size, and now and then the whole set
                S[j] = self.dice[i, j] < 1.2 * self.dice[i, n]
            if i < 2:
                self.entrants_losses[i] = self.search.loss_of(f, S)
            else:
                self.entrants_losses[i] = self.search.improve(f, S, restarts > 0)
        return 3 + restarts

    def update(self, t: int) -> None:
        pass  # `observe` has done the work


class Challenger(Algorithm):
    family = "ours"

    def start(self, problem: Problem) -> Challenge:
        n, most = problem.n, 3 + RESTARTS
        return Challenge(
            point=point_at(np.full(n, 0.5)),
            notes=np.zeros((PICKS + 1, n)),
            contest=new_contest(n, FIELD + n),
            search=local_search(n),
            descent=adaptive_descent(np.full(n, 0.5)),
            fallback=new_fallback(n),
            screen=new_screen(),
            entrants=np.zeros((most, n)),
            entrants_losses=np.zeros(most),
            dice=problem.rng.random((most, n + 1)),
            picks_losses=np.zeros(PICKS),
            picks_totals=np.zeros(PICKS),
            picks_squares=np.zeros(PICKS),
            counts=np.zeros(3),
            deficit=np.zeros(2),
            rng=problem.rng,
        )

    def notes(self, player: Challenge) -> Floats:
        return player.notes.ravel()

    def ignored(self) -> set[str]:
        return {"lipschitz", "step_scale", "init"}
