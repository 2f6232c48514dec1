"""Our full-information learner that escapes local minima. It needs neither L, T nor the delays.

1. Local search on each arriving function finds candidate sets (entrants.py). They enter a contest
   (contest.py).
2. A late entrant has missed evidence, which matters most at first. So during an opening, an
   estimate of the best set so far (leader.py) enters too, with its neighbours.
3. Eight experts each propose a play: the contest's winner at five lengths of memory, that estimate,
   the rounded point of `adaptive`, and the fallback of step 4. The learner follows the expert that
   has done best under the actual delays (advice.py). Until any feedback, it plays a random set.
4. All this runs inside hand_over.py, which gives it a regret bound.

It evaluates O(n²) sets for each function at most. Local search can still miss a best set that has
no good neighbours.
"""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.ours import Untuned
from nsm_bench.learners.ours.adaptive import AdaptiveDescent, adaptive_descent
from nsm_bench.learners.ours.challenger.advice import DEFAULT, Advice, new_advice
from nsm_bench.learners.ours.challenger.contest import MEMORIES, Contest, new_contest
from nsm_bench.learners.ours.challenger.entrants import Entrants, no_entrants
from nsm_bench.learners.ours.challenger.leader import Leader, new_leader
from nsm_bench.learners.ours.challenger.local_search import LocalSearch, local_search
from nsm_bench.learners.ours.hand_over import Fallback, HandOver, hand_over, new_fallback
from nsm_bench.learners.ours.outliers import OutlierClipper, new_outlier_clipper
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import Record, copy, jit_state, record

FIELD = 32  # candidates, plus one for each element
OPENING = 10  # functions for each element

# The experts that follow the contest's.
LEADER, ADAPTIVE, FALLBACK = range(len(MEMORIES), len(MEMORIES) + 3)


@jit_state
class Challenge(NamedTuple):
    point: Point
    proposals: Floats  # the point's snapshot, as a row for each expert but the fallback
    contest: Contest
    entrants: Entrants
    leader: Leader
    search: LocalSearch
    descent: AdaptiveDescent
    fallback: Fallback  # only read here; the hand-over runs it
    screen: OutlierClipper
    advice: Advice
    numbers: Record  # functions heard; and blind_until, the last round played before any
    rng: np.random.Generator

    def propose(self, t: int) -> None:
        proposals, chosen = self.proposals, self.advice.numbers.chosen
        for m in range(len(MEMORIES)):
            copy(self.contest.sets[self.contest.incumbents[m]], proposals[m])
        copy(self.leader.S, proposals[LEADER])
        self.descent.round_into(proposals[ADAPTIVE])
        if self.numbers.heard == 0:
            self.numbers.blind_until = t
            for j in range(len(self.point.x)):
                proposals[:, j] = self.rng.random() < 0.5
        copy(self.fallback.x if chosen == FALLBACK else proposals[chosen], self.point.x)
        self.point.set_chain_distribution(0.0)

    def observe(self, play: Action, f: RoundLoss) -> None:
        n, contest, advice = len(self.point.x), self.contest, self.advice
        k = self.numbers.heard + 1
        opening = k <= OPENING * n

        # Evaluate everything first, so that a function that raises an error changes nothing.
        advice.assess_plays(f, self.search, play.snapshot, self.fallback.numbers.loss)
        contest.assess_sets(f, self.search)
        self.descent.round_into(self.proposals[ADAPTIVE])
        found = self.entrants.find(f, k, contest, self.proposals[ADAPTIVE])
        leaders_loss = self.leader.look_ahead(f, k) if opening else 0.0
        self.descent.observe(play, f)

        self.numbers.heard = k
        if opening:
            self.leader.move_on(contest)
        self.entrants.join(contest, found, self.rng)

        factor = self.screen.shrinking(self.widest_gap())
        if play.round > self.numbers.blind_until:
            advice.add_gaps(factor)
        if opening:  # under delay, today's sets tell much sooner than those of the play
            advice.add_gap_of(LEADER, factor * (leaders_loss - contest.loss_of_incumbent()))
        else:
            advice.retire(LEADER)
        contest.judge(play.round, factor)
        if self.screen.warmup_had_outlier():
            contest.start_over()
            advice.start_over()
        advice.choose(k)

    def widest_gap(self) -> float:
        widest = 0.0
        for losses in (self.advice.losses, self.contest.losses[: self.contest.numbers.entered]):
            for loss in losses:
                widest = max(widest, abs(loss - self.advice.losses[DEFAULT]))
        return widest

    def update(self, t: int) -> None:
        pass  # `observe` has done the work


class Challenger(Untuned):
    def start(self, problem: Problem) -> HandOver:
        n, search, fallback = problem.n, local_search(problem.n), new_fallback(problem.n)
        point = new_point(np.full(n, 0.5), snapshot_length=FALLBACK * n)
        margins = np.ones(FALLBACK + 1)  # for the experts that are noisier when wrong
        margins[[LEADER, ADAPTIVE]] = 0.0
        learner = Challenge(
            point=point,
            proposals=point.snapshot.reshape(FALLBACK, n),
            contest=new_contest(n, FIELD + n),
            entrants=no_entrants(n, search, problem.rng),
            leader=new_leader(n),
            search=search,
            descent=adaptive_descent(np.full(n, 0.5)),
            fallback=fallback,
            screen=new_outlier_clipper(),
            advice=new_advice(margins),
            numbers=record(heard=0, blind_until=0),
            rng=problem.rng,
        )
        return hand_over(learner, fallback)
