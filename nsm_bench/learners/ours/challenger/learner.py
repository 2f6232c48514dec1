"""Our set-search learner for full information. It needs neither L, the horizon nor the delays."""

from typing import NamedTuple

import numpy as np

from nsm_bench.game.algorithm import Problem
from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import Action, Point, new_point
from nsm_bench.learners.ours import TuningFreeAlgorithm
from nsm_bench.learners.ours.adaptive import AdaptiveDescent, new_adaptive_descent
from nsm_bench.learners.ours.challenger import experts
from nsm_bench.learners.ours.challenger.candidates import CandidateFinder, new_candidate_finder
from nsm_bench.learners.ours.challenger.contest import MEMORIES, Contest, new_contest
from nsm_bench.learners.ours.challenger.leader import LeaderEstimate, new_leader_estimate
from nsm_bench.learners.ours.challenger.local_search import LocalSearch, new_local_search
from nsm_bench.learners.ours.hand_over import Fallback, HandOver, new_fallback, new_hand_over
from nsm_bench.learners.ours.outliers import OutlierClipper, new_outlier_clipper
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import Record, copy_into, jit_state, record

BASE_CANDIDATES = 32  # the contest has room for these, plus one for each element
OPENING_PER_ELEMENT = 10  # the opening lasts for this many functions, times n

# The first experts are the contest's incumbents, one for each memory. These are the others.
LEADER, ADAPTIVE, FALLBACK = range(len(MEMORIES), len(MEMORIES) + 3)


@jit_state
class ChallengerState(NamedTuple):
    """The state of `challenger`, inside the hand-over that gives it its regret bound."""

    point: Point
    proposals: Floats  # a view of the point's snapshot: the set of each expert but the fallback
    contest: Contest
    entrants: CandidateFinder  # finds new candidates for the contest
    leader: LeaderEstimate
    search: LocalSearch
    descent: AdaptiveDescent  # the learner `adaptive`, as one of the experts
    fallback: Fallback  # only read here; the hand-over updates it
    screen: OutlierClipper
    advice: experts.ExpertSelector  # selects the expert to follow
    # Heard: the number of functions received. blind_until: the last round that was played before
    # any feedback.
    numbers: Record
    rng: np.random.Generator

    def propose(self, t: int) -> None:
        """Collect each expert's proposal, and play that of the selected expert."""
        proposals, chosen = self.proposals, self.advice.numbers.chosen
        for m in range(len(MEMORIES)):
            copy_into(self.contest.sets[self.contest.incumbents[m]], proposals[m])
        copy_into(self.leader.S, proposals[LEADER])
        self.descent.write_rounded_set(proposals[ADAPTIVE])
        if self.numbers.heard == 0:
            self.numbers.blind_until = t
            for j in range(len(self.point.x)):
                proposals[:, j] = self.rng.random() < 0.5
        copy_into(self.fallback.x if chosen == FALLBACK else proposals[chosen], self.point.x)
        self.point.set_chain_distribution(0.0)

    def observe(self, action: Action, f: RoundLoss) -> None:
        """Score the experts and candidates on f, add new candidates, and select an expert."""
        n, contest, advice = len(self.point.x), self.contest, self.advice
        k = self.numbers.heard + 1
        opening = k <= OPENING_PER_ELEMENT * n

        # Evaluate everything first, so that a function that raises an error changes nothing.
        advice.evaluate_experts(f, self.search, action.snapshot, self.fallback.numbers.loss)
        contest.evaluate_candidates(f, self.search)
        self.descent.write_rounded_set(self.proposals[ADAPTIVE])
        found = self.entrants.find_candidates(f, k, contest, self.proposals[ADAPTIVE])
        leader_loss = self.leader.prepare_estimate(f, k) if opening else 0.0
        self.descent.observe(action, f)

        self.numbers.heard = k
        if opening:
            self.leader.commit_estimate(contest)
        self.entrants.add_to_contest(contest, found, self.rng)

        factor = self.screen.clip_factor(self.widest_gap())
        if action.round > self.numbers.blind_until:
            advice.add_gaps(factor)
        if opening:  # under delay, the current sets give evidence much sooner than those played
            advice.add_extra_gap(LEADER, factor * (leader_loss - contest.loss_of_incumbent()))
        else:
            advice.retired[LEADER] = True
        contest.update_incumbents(action.round, factor)
        if self.screen.warmup_had_outlier():
            contest.discard_evidence()
            advice.discard_evidence()
        advice.select_expert(k)

    def widest_gap(self) -> float:
        """Return the largest distance of an expert's or candidate's loss from the default's."""
        widest = 0.0
        for losses in (self.advice.losses, self.contest.losses[: self.contest.numbers.entered]):
            for loss in losses:
                widest = max(widest, abs(loss - self.advice.losses[experts.DEFAULT_EXPERT]))
        return widest

    def update(self, t: int) -> None:
        """Do nothing, since `observe` has done the work."""


class Challenger(TuningFreeAlgorithm):
    """Local search and a contest of candidate sets, with a regret bound. It escapes local minima.

    1. Local search on each arriving function finds candidate sets, which enter a contest.
    2. A late candidate has missed evidence, which matters most at first. So for the first 10·n
       functions, an estimate of the best set so far enters too, with its neighbours.
    3. Eight experts each make a proposal: the contest's winner at five memory lengths, that
       estimate, the rounded point of `adaptive`, and the fallback of step 4. The learner follows
       the expert that has done best under the actual delays. Before any feedback, it plays a random
       set.
    4. A fallback, which is projected gradient descent, takes over whenever the plays have fallen
       too far behind it.

    The learner evaluates at most O(n²) sets for each function. Local search can still miss a best
    set that has no good neighbours.

    References
    ----------
    docs/findings/challenger-bound.md states and proves the regret bound.
    """

    def start(self, problem: Problem) -> HandOver:
        """Return the state before round 1: all the parts, wrapped in the hand-over."""
        n, search, fallback = problem.n, new_local_search(problem.n), new_fallback(problem.n)
        point = new_point(np.full(n, 0.5), snapshot_length=FALLBACK * n)
        margins = np.ones(FALLBACK + 1)  # a margin for the experts that are noisier when wrong
        margins[[LEADER, ADAPTIVE]] = 0.0
        learner = ChallengerState(
            point=point,
            proposals=point.snapshot.reshape(FALLBACK, n),
            contest=new_contest(n, BASE_CANDIDATES + n),
            entrants=new_candidate_finder(n, search, problem.rng),
            leader=new_leader_estimate(n, new_local_search(n)),
            search=search,
            descent=new_adaptive_descent(np.full(n, 0.5)),
            fallback=fallback,
            screen=new_outlier_clipper(),
            advice=experts.new_expert_selector(margins),
            numbers=record(heard=0, blind_until=0),
            rng=problem.rng,
        )
        return new_hand_over(learner, fallback)
