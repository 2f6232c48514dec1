"""Our full-information learner that escapes local minima. It needs neither L, T nor the delays.

1. Local search on each arriving function enters sets (entrants.py) into a contest (contest.py). A
   late entrant has missed evidence, which matters most in the opening. So for that time an estimate
   of the best set so far (leader.py) enters too, with its neighbours.
2. Each round it has eight picks: the contest's incumbent at five lengths of memory, that estimate,
   the rounded point of `adaptive`, and gradient descent with a proved bound (fallback.py). It plays
   the kind of pick that has done best, under the actual delays; until any feedback, a random set.
3. Whenever its plays have fallen too far behind the fallback's, it plays the fallback. So with
   delays up to d, its expected (α, β)-regret is at most
   (1.5·√n + 1)·L·√((1 + 2d)·T) + (2d + 1)·L.

It evaluates O(n²) sets for each function at most. Local search can still miss a best set that has
no good neighbours.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.game.algorithm import Algorithm, Problem
from nsm_bench.game.feedback import Function, Play
from nsm_bench.game.player import Point, point_at
from nsm_bench.jit import state
from nsm_bench.learners.ours.adaptive import AdaptiveDescent, adaptive_descent
from nsm_bench.learners.ours.challenger.contest import MEMORIES, Contest, new_contest
from nsm_bench.learners.ours.challenger.entrants import Entrants, no_entrants
from nsm_bench.learners.ours.challenger.leader import Leader, new_leader
from nsm_bench.learners.ours.challenger.local_search import LocalSearch, local_search
from nsm_bench.learners.ours.challenger.picks import Picks, new_picks
from nsm_bench.learners.ours.hand_over import Fallback, new_fallback
from nsm_bench.learners.ours.outliers import Screen, new_screen

FIELD = 32  # candidates, plus one for each element
OPENING = 10  # functions for each element

# The rows of the notes: the contest's picks, three more, and which of them was played.
LEADER, ADAPTIVE, FALLBACK, PLAYED = range(len(MEMORIES), len(MEMORIES) + 4)


@state
class Challenge(NamedTuple):
    point: Point
    notes: Floats
    contest: Contest
    entrants: Entrants
    leader: Leader
    search: LocalSearch
    descent: AdaptiveDescent
    fallback: Fallback
    screen: Screen
    picks: Picks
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
            for m in range(len(MEMORIES)):
                notes[m, j] = self.contest.sets[self.contest.incumbents[m], j]
            notes[LEADER, j], notes[ADAPTIVE, j] = self.leader.S[j], self.descent.y[j] > 0.5
            notes[FALLBACK, j] = self.fallback.x[j]
            if self.heard[0] == 0:
                notes[:FALLBACK, j], self.blind_until[0] = self.rng.random() < 0.5, t
        trusted = self.deficit[0] <= self.largest_deficit[0] * sqrt(self.fallback.B[0])
        played = self.picks.chosen[0] if trusted else FALLBACK
        notes[PLAYED, 0] = played
        for j in range(n):
            self.point.x[j] = notes[played, j]
        self.point.draw_from_chain(0.0)

    def observe(self, play: Play, f: Function) -> None:
        n, contest, picks, losses = len(self.point.x), self.contest, self.picks, self.picks.losses
        for pick in range(FALLBACK):
            losses[pick] = self.search.loss_of(f, play.notes[pick * n : (pick + 1) * n])
        losses[FALLBACK] = self.fallback.assess(f, play.notes[FALLBACK * n : PLAYED * n])
        for c in range(contest.entered[0]):
            contest.losses[c] = self.search.loss_of(f, contest.sets[c])
        k = int(self.heard[0]) + 1
        opening, found = k <= OPENING * n, self.entrants.find(f, k, contest, self.descent.y)
        leaders_loss = self.leader.look_ahead(f, k) if opening else 0.0
        self.descent.adapt(f)

        self.heard[0] = k
        self.fallback.take_step(self.now[0] - k)
        behind = losses[int(play.notes[PLAYED * n])] - losses[FALLBACK]
        self.deficit[0] += behind
        self.largest_deficit[0] = max(self.largest_deficit[0], abs(behind))

        if opening:
            self.leader.move_on(contest)
        self.entrants.join(contest, found, self.rng)
        factor = self.screen.shrinking(self.widest_gap())
        if play.round > self.blind_until[0]:
            picks.add_gaps(factor)
        if opening:  # under delay, today's sets tell much sooner than those of the play
            picks.totals[LEADER] += factor * (leaders_loss - contest.losses[contest.incumbents[0]])
        contest.judge(play.round, factor)
        if self.screen.was_fooled():
            contest.start_over()
            picks.totals[:], picks.squares[:] = 0.0, 0.0
        if not opening:
            picks.totals[LEADER] = inf
        picks.choose(k)

    def widest_gap(self) -> float:
        widest = 0.0
        for losses in (self.picks.losses, self.contest.losses[: self.contest.entered[0]]):
            for loss in losses:
                widest = max(widest, abs(loss - self.picks.losses[0]))
        return widest

    def update(self, t: int) -> None:
        pass  # `observe` has done the work


class Challenger(Algorithm):
    family = "ours"

    def start(self, problem: Problem) -> Challenge:
        n, search = problem.n, local_search(problem.n)
        margins = np.ones(PLAYED)  # for the picks that are noisier when wrong
        margins[[LEADER, ADAPTIVE]] = 0.0
        return Challenge(
            point=point_at(np.full(n, 0.5)),
            notes=np.zeros((PLAYED + 1, n)),
            contest=new_contest(n, FIELD + n),
            entrants=no_entrants(n, search, problem.rng),
            leader=new_leader(n),
            search=search,
            descent=adaptive_descent(np.full(n, 0.5)),
            fallback=new_fallback(n),
            screen=new_screen(),
            picks=new_picks(margins),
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
