"""A learner for a loop of your own: ask for a set, and tell it the feedback when you have it.

Users' pickles name `Learner` and `Ticket` by this module, so both must stay here.
"""

import functools
import itertools
import re
import secrets
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.resolve import resolve_learner
from nsm_bench.custom.asked import python_losses
from nsm_bench.custom.learner import ActingState, keys_needed_for_steps
from nsm_bench.custom.values import as_number
from nsm_bench.errors import InputError
from nsm_bench.game.algorithm import Problem
from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import NOT_CHOSEN, Action, CustomState, ensure_capacity
from nsm_bench.game.loop import deliver, draw_next
from nsm_bench.game.loss_sequence import random_stream
from nsm_bench.game.losses import GenericLosses, generic_losses
from nsm_bench.game.sets.walk import Walk, chain, set_at
from nsm_bench.live import old_pickles, saved
from nsm_bench.live.names import loss_by_names, members, names_from, oracle_by_names
from nsm_bench.live.open_plays import OpenPlays
from nsm_bench.live.troubles import Troubles
from nsm_bench.support.arrays import Floats
from nsm_bench.support.jit import specialise
from nsm_bench.support.keys.settings import ComponentChoice
from nsm_bench.support.messages import warn


@dataclass(frozen=True)
class Ticket:
    """Stands for one `ask`. `str(ticket)` is short text that `tell` takes in its place."""

    round: int
    _owner: str = field(repr=False)
    _check: str = field(repr=False)  # of the play: a restored learner uses its rounds again

    def __str__(self) -> str:
        return f"{self._owner}-{self.round}-{self._check}"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(old_pickles.ticket(state))


class Learner:
    """Any of the runner's learners, driven by `ask` and `tell`.

    `n` is the number of elements, or their names. A round runs from one `ask` to the next. With
    the same seed and the same feedback in the same rounds, the sets are exactly those of a run.

    The published learners set their steps from `rounds` and `lipschitz`, and so require them.
    Those that are tuned to the delay take `delay` as both its mean and its maximum.

    >>> learner = Learner("adaptive_bandit", ["cache", "logs"], seed=1)
    >>> for _ in range(100):
    ...     chosen, ticket = learner.ask()
    ...     learner.tell(ticket, ("logs" in chosen) - ("cache" in chosen))
    >>> learner.ask()[0]
    frozenset({'cache'})
    """

    def __init__(
        self,
        algo: ComponentChoice,
        n: int | Iterable[Hashable],
        *,
        rounds: int | None = None,
        lipschitz: float | None = None,
        delay: int = 0,
        step_scale: float = 1.0,
        init: str | float | Sequence[float] = "random",
        seed: int = 0,
    ) -> None:
        names, tuning = names_from(n), {"rounds": rounds, "lipschitz": lipschitz}
        settings: dict[str, Any] = {name: v for name, v in tuning.items() if v is not None}
        settings |= {"delay": delay, "step_scale": step_scale, "init": init, "seed": seed}
        option, algorithm, top, warnings = resolve_learner({"algo": algo} | settings)
        algorithm.check_size(len(names), top["init"])
        problem = Problem(
            n=len(names),
            rounds=top["rounds"],
            lipschitz=1.0 if top["lipschitz"] == "auto" else top["lipschitz"],
            step_scale=top["step_scale"],
            init_setting=top["init"],
            seed=top["seed"],
            delay=top["delay"],
            mean_delay=float(top["delay"]),
            max_delay=top["delay"],
        )
        learner_state = algorithm.start(problem)
        needed = keys_needed_for_steps(algorithm, learner_state, problem)
        if any(tuning[name] in (None, "auto") for name in needed):
            raise InputError(
                f"{algo} sets its steps from {' and '.join(needed)}, so give a number for each; "
                "our own learners need neither."
            )
        warn(*warnings)
        self._adopt(
            saved.State(
                algo=saved.OWN if algorithm.is_custom else option,
                bandit=learner_state.own.bandit
                if isinstance(learner_state, CustomState)
                else algorithm.bandit,
                names=names,
                owner=secrets.token_hex(6),
                learner_state=learner_state,
                draws=random_stream(problem.seed, "sampling"),
                plays=OpenPlays(learner_state.point),
            )
        )

    def _adopt(self, state: saved.State) -> None:
        self._state = state
        self._losses: GenericLosses | None = None
        self._done = np.zeros(1, dtype=np.int64)
        self._troubles = Troubles(state.algo, state.learner_state)
        self._kernels: dict[Callable[..., Any], Callable[..., Any]] = {}

    @property
    def bandit(self) -> bool:
        """Whether `tell` takes the loss incurred, rather than a function of a set."""
        return self._state.bandit

    @property
    def x(self) -> Floats:
        """The learner's point in [0, 1]^n. Above 1/2 it favours an element; it ranks none."""
        return self._state.learner_state.point.x.copy()

    def ask(self) -> tuple[frozenset[Any], Ticket]:
        """Begin a round: the set to play, and the ticket for its feedback."""
        state, played = self._state, np.zeros(len(self._state.names), dtype=bool)
        self._done[0] = 0
        try:
            choice = self._call(draw_next, state.round + 1, state.draws.random(), played)
        finally:
            if self._done[0]:
                state.round += 1
        check = state.plays.add(state.round, state.learner_state.point, choice)
        chosen = frozenset(itertools.compress(state.names, played.tolist()))
        return chosen, Ticket(state.round, state.owner, check)

    def tell(
        self, ticket: Ticket | str, feedback: float | Callable[[frozenset[Any]], float]
    ) -> None:
        """Give a past round's feedback. A refusal leaves the learner and the ticket as before."""
        play = self._play_of(ticket)
        self._done[0] = 0
        try:
            self._deliver(play, feedback)
        finally:
            if self._done[0]:
                self._state.plays.remove(play.round)
        self._troubles.warn_of_new_ones()

    def learn(self, played: Iterable[Any], loss: float | Callable[[frozenset[Any]], float]) -> None:
        """Take in a set that the learner did not choose, such as a row of an old log.

        Under full information `loss` is the whole function, and this counts as a round.
        """
        state, holds = self._state, members(played, self._state.names)
        if not self.bandit:
            self._checked(loss, state.round + 1)
            ticket = self.ask()[1]
            try:
                self._deliver(self._play_of(ticket), loss)
            finally:
                self.forget(ticket)
            self._troubles.warn_of_new_ones()
            return
        is_users = isinstance(state.learner_state, ActingState)
        if not is_users and state.algo not in _taking_logs():
            raise InputError(
                "This learner weighs each loss by its own chance of playing the set, so it cannot "
                f"learn from other sets. These can: {', '.join(_taking_logs())}."
            )
        walk = chain(np.argsort(~holds, kind="stable"))
        snapshot = np.full(len(state.learner_state.point.snapshot), float(NOT_CHOSEN))
        play = Action(0 if is_users else state.round + 1, walk, int(holds.sum()), 1.0, snapshot)
        self._deliver(play, loss)
        self._troubles.warn_of_new_ones()

    def forget(self, ticket: Ticket | str) -> None:
        """Free a ticket whose feedback will never come."""
        self._state.plays.remove(self._play_of(ticket).round)

    def save(self, path: saved.File) -> None:
        """Write everything to one file, which every later version will open."""
        saved.write(self.__getstate__(), path)

    @classmethod
    def load(cls, path: saved.File) -> "Learner":
        """Open a file that `save` wrote, or a pickled learner of any version."""
        found, learner = saved.read(path), cls.__new__(cls)
        learner._adopt(found._state if isinstance(found, Learner) else found)
        return learner

    def __getstate__(self) -> dict[str, Any]:
        return saved.plain_form(self._state)

    def __setstate__(self, form: dict[str, Any]) -> None:
        self._adopt(saved.restored(form if "format" in form else old_pickles.plain_form(form)))

    def _deliver(self, play: Action, feedback: Any) -> None:
        queries = saved.queries_of(self._state.learner_state)
        may_ask = queries and (not self.bandit or self._state.learner_state.own.extra_queries)
        if queries and may_ask and callable(feedback):
            f = functools.partial(loss_by_names, feedback, self._state.names, play.round)
            feedback = f(list(set_at(play.walk, play.choice))) if self.bandit else feedback
            queries.functions[play.round] = f
        heard = self._checked(feedback, play.round)
        self._state.learner_state = ensure_capacity(self._state.learner_state, self._state.round, 1)
        # Every built-in learner evaluates the function in full before it changes anything.
        self._call(deliver, play, heard)

    def _call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        arguments = (*arguments, self._done)
        if kernel not in self._kernels:
            self._kernels[kernel] = specialise(kernel, self._state.learner_state, *arguments)
        return self._kernels[kernel](self._state.learner_state, *arguments)

    def _play_of(self, ticket: Any) -> Action:
        text = ticket.decode(errors="replace") if isinstance(ticket, bytes) else str(ticket)
        if not (parts := re.fullmatch(r"([0-9a-f]{12})-([0-9]{1,18})-([0-9a-f]{8})", text.strip())):
            raise InputError(
                f"This needs the ticket that ask returned, or its str, not {ticket!r}."
            )
        state, played_in = self._state, int(parts[2])
        play = state.plays.get(played_in)
        if play and parts[1] == state.owner:
            play = old_pickles.completed(play, ticket)
        issued = parts[1] == state.owner and played_in <= state.round
        if not issued or (play and state.plays.check(play.walk, play.choice) != parts[3]):
            raise InputError(
                f"Ticket {text} was issued by another learner, or after this one was saved."
            )
        if not play:
            raise InputError(f"Ticket {text} has been told already, or forgotten.")
        return play

    def _checked(self, feedback: Any, played_in: int) -> Any:
        if self.bandit:
            if (loss := as_number(feedback)) is None:
                raise InputError(
                    f"A bandit learner needs the loss of the set played as a finite number, "
                    f"not {feedback!r}."
                )
            return loss
        if not callable(feedback):
            raise InputError(
                f"A full-information learner needs a function from a set to its loss, "
                f"not {feedback!r}."
            )
        names = self._state.names
        self._answer = functools.partial(oracle_by_names(feedback, names).answers, played_in, 0)
        self._losses = self._losses or generic_losses(
            python_losses(lambda _, sets: self._answer(sets), len(names), np.zeros((1, 0)))
        )
        nothing = np.zeros(0, dtype=np.int64)
        return RoundLoss(self._losses, 0, Walk(nothing, nothing), np.zeros(0))


@functools.cache
def _taking_logs() -> list[str]:
    options = [name for name in ConfigFiles().options("algo") if name != saved.OWN]
    algos = {name: resolve_learner({"algo": name}).algo for name in options}
    return [name for name, algo in algos.items() if algo.bandit and algo.accepts_logged_feedback]
