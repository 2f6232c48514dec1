"""The ask-and-tell interface, which runs a learner inside a loop of the user's.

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
from nsm_bench.custom.learner import ActingState, keys_needed_for_steps
from nsm_bench.custom.python_losses import python_losses
from nsm_bench.custom.values import as_number
from nsm_bench.errors import InputError
from nsm_bench.game.algorithm import Problem
from nsm_bench.game.custom_adapter import adapter_of
from nsm_bench.game.feedback import RoundLoss
from nsm_bench.game.learner_state import NOT_CHOSEN, Action, ensure_capacity
from nsm_bench.game.loop import deliver, draw_next
from nsm_bench.game.loss_sequence import random_stream
from nsm_bench.game.losses import GenericLosses, to_generic_losses
from nsm_bench.game.sets.walk import Walk, chain, set_at
from nsm_bench.live import old_pickles, saved
from nsm_bench.live.feedback_warnings import FeedbackWarnings
from nsm_bench.live.names import element_names, loss_by_names, membership_mask, oracle_by_names
from nsm_bench.live.pending_rounds import PendingRounds
from nsm_bench.support.arrays import Bools, Floats
from nsm_bench.support.jit import specialise
from nsm_bench.support.keys.settings import ComponentChoice
from nsm_bench.support.messages import warn

_TICKET_TEXT = re.compile(r"([0-9a-f]{12})-([0-9]{1,18})-([0-9a-f]{8})")  # owner-round-checksum


@dataclass(frozen=True)
class Ticket:
    """The receipt for one call of `Learner.ask`, which identifies that round's feedback.

    Tickets are created by `Learner.ask` only. They can be compared, hashed and pickled.
    ``str(ticket)`` is about 25 characters long, and `Learner.tell` and `Learner.forget` accept
    that text in place of the ticket, so it can be kept in a database or sent with a request.

    Attributes
    ----------
    round : int
        The round that the call of `Learner.ask` began, counted from 1.

    Examples
    --------
    >>> learner = Learner("adaptive_bandit", 3)
    >>> chosen, ticket = learner.ask()
    >>> ticket.round
    1
    >>> learner.tell(str(ticket), 0.5)
    """

    round: int
    _owner: str = field(repr=False)  # identifies the learner that issued the ticket
    _check: str = field(repr=False)  # of the set drawn, since a restored learner repeats rounds

    def __str__(self) -> str:
        return f"{self._owner}-{self.round}-{self._check}"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(old_pickles.upgrade_ticket(state))


class Learner:
    """An online learner for your own loop: `ask` for a set, and `tell` its feedback later.

    A round lasts from one call of `ask` to the next. Feedback may arrive after any delay, in any
    order, or never. Given the same seed and the same feedback in the same rounds, the learner
    plays exactly the sets that it plays in `run`.

    Parameters
    ----------
    algo : str, class or dict
        The name of a built-in learner such as ``"dbagd"``, a learner class of your own, or a
        dictionary of the learner's config keys with either of those under ``"name"``.
    n : int or iterable of hashable
        The number of elements, which are then 0 to n − 1, or the elements' distinct names.
    rounds : int, optional
        The horizon T. Required by learners that compute their step size or exploration rate from
        it, as the published learners do. It does not limit the number of calls of `ask`.
    lipschitz : float, optional
        The constant L in the step sizes. Required by learners that compute their steps from it.
    delay : int, default 0
        The delay that the learner is tuned to, used as both its mean and its maximum. The actual
        delays depend only on when you call `tell`.
    step_scale : float, default 1.0
        A factor on the step size η.
    init : "random", float or sequence of float, default "random"
        The starting point in [0, 1]^n. A single number is used for every element.
    seed : int, default 0
        The seed of the learner's random choices.

    Raises
    ------
    InputError
        If an argument is invalid, or the learner needs `rounds` or `lipschitz` and lacks it.

    See Also
    --------
    run : Run a learner against simulated losses and delays, and measure its regret.

    Notes
    -----
    Each thread may have its own learners, but one learner must not be shared between threads.

    Examples
    --------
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
        names, tuning = element_names(n), {"rounds": rounds, "lipschitz": lipschitz}
        settings: dict[str, Any] = {name: v for name, v in tuning.items() if v is not None}
        settings |= {"delay": delay, "step_scale": step_scale, "init": init, "seed": seed}
        option, algorithm, parsed, warnings = resolve_learner({"algo": algo} | settings)
        algorithm.check_size(len(names), parsed["init"])
        problem = Problem(
            n=len(names),
            rounds=parsed["rounds"],
            lipschitz=1.0 if parsed["lipschitz"] == "auto" else parsed["lipschitz"],
            step_scale=parsed["step_scale"],
            init_setting=parsed["init"],
            seed=parsed["seed"],
            delay=parsed["delay"],
            mean_delay=float(parsed["delay"]),
            max_delay=parsed["delay"],
        )
        learner_state = algorithm.start(problem)
        needed = keys_needed_for_steps(algorithm, learner_state, problem)
        if any(tuning[name] in (None, "auto") for name in needed):
            raise InputError(
                f"{algo} sets its steps from {' and '.join(needed)}, so give a number for each; "
                "our own learners need neither."
            )
        warn(*warnings)
        adapter = adapter_of(learner_state)
        state = saved.LiveState(
            algo=saved.CUSTOM if algorithm.is_custom else option,
            bandit=adapter.bandit if adapter else algorithm.bandit,
            names=names,
            owner=secrets.token_hex(6),
            learner_state=learner_state,
            sampling_rng=random_stream(problem.seed, "sampling"),
            pending=PendingRounds(learner_state.point),
        )
        self._set_state(state)

    def _set_state(self, state: saved.LiveState) -> None:
        """Take over a new or restored state, and reset everything that is not saved."""
        self._state = state
        self._losses: GenericLosses | None = None
        # Compiled code sets this flag when it finishes, which a Ctrl-C on its return would hide.
        self._done = np.zeros(1, dtype=np.int64)
        self._warnings = FeedbackWarnings(state.algo, state.learner_state)
        self._kernels: dict[Callable[..., Any], Callable[..., Any]] = {}

    @property
    def bandit(self) -> bool:
        """Whether the learner takes bandit feedback.

        Returns
        -------
        bool
            True if `tell` takes the loss of the set that was played, and False if it takes the
            round's whole loss function.

        Examples
        --------
        >>> Learner("adaptive_bandit", 3).bandit, Learner("adaptive", 3).bandit
        (True, False)
        """
        return self._state.bandit

    @property
    def x(self) -> Floats:
        """The learner's current point in [0, 1]^n.

        The learner favours the elements whose entry is above 1/2. An entry is neither the worth of
        an element nor a confidence, so do not rank elements by it. Most learners move the point
        only at the next `ask`.

        Returns
        -------
        numpy.ndarray of shape (n,)
            A copy of the point, with the elements in the order in which they were given. Names
            that were given as a set are sorted by their `repr`.

        Examples
        --------
        >>> Learner("adaptive", 2, init=[0.25, 1.0]).x.tolist()
        [0.25, 1.0]
        """
        return self._state.learner_state.point.x.copy()

    def ask(self) -> tuple[frozenset[Any], Ticket]:
        """Begin a new round, and return the set to play in it.

        Earlier rounds may still be waiting for their feedback.

        Returns
        -------
        chosen : frozenset
            The elements to play.
        ticket : Ticket
            Pass this to `tell` with the round's feedback, or to `forget` if there will be none.

        Raises
        ------
        InputError
            If a custom learner produces an invalid set, point or exploration rate.

        Examples
        --------
        >>> learner = Learner("adaptive", ["cache", "logs"], init=[1, 0])
        >>> learner.ask()
        (frozenset({'cache'}), Ticket(round=1))
        """
        state, mask = self._state, np.zeros(len(self._state.names), dtype=bool)
        self._done[0] = 0
        try:
            choice = self._call(draw_next, state.round + 1, state.sampling_rng.random(), mask)
        finally:
            if self._done[0]:
                state.round += 1
        checksum = state.pending.add(state.round, state.learner_state.point, choice)
        chosen = frozenset(itertools.compress(state.names, mask.tolist()))
        return chosen, Ticket(state.round, state.owner, checksum)

    def tell(
        self, ticket: Ticket | str, feedback: float | Callable[[frozenset[Any]], float]
    ) -> None:
        """Give the learner the feedback of a past round, and close that round's ticket.

        Parameters
        ----------
        ticket : Ticket or str
            The ticket that `ask` returned in that round, or its text.
        feedback : float or callable
            If `bandit` is true, the loss of the set that was played. Otherwise the round's loss
            function, which takes a frozenset of elements and returns a number. A custom bandit
            learner with ``extra_queries`` needs the function too.

        Raises
        ------
        InputError
            If the ticket is closed or belongs to another learner, or if the feedback is of the
            wrong kind or not finite. The learner and the ticket then remain as they were.

        Warns
        -----
        UserWarning
            Once, if a learner that guards against outliers has received several huge losses, or
            if ``"pairwise"`` began with a long series of equal losses that look like placeholders.

        Examples
        --------
        Feedback may arrive in any order:

        >>> learner = Learner("adaptive_bandit", 3)
        >>> (_, first), (_, second) = learner.ask(), learner.ask()
        >>> learner.tell(second, 0.5)
        >>> learner.tell(first, -1.0)

        A full-information learner takes a function:

        >>> learner = Learner("adaptive", 3)
        >>> chosen, ticket = learner.ask()
        >>> learner.tell(ticket, lambda S: len(S) - 2 * (0 in S))
        """
        action = self._action_of(ticket)
        self._done[0] = 0
        try:
            self._deliver(action, feedback)
        finally:
            if self._done[0]:
                self._state.pending.remove(action.round)
        self._warnings.emit_new()

    def learn(self, played: Iterable[Any], loss: float | Callable[[frozenset[Any]], float]) -> None:
        """Learn from a set that the learner did not choose, such as a row of an old log.

        For a full-information learner this counts as a round. For a bandit learner it does not,
        and the method ``observe`` of a custom bandit learner receives t = 0.

        Parameters
        ----------
        played : iterable
            The elements of the set, not a row with a flag for each element.
        loss : float or callable
            If `bandit` is true, the loss of that set. Otherwise the whole loss function.

        Raises
        ------
        InputError
            If `played` is not a set of this learner's elements, if `loss` is invalid, or if this
            bandit learner weights each loss by its own probability of playing the set.

        Examples
        --------
        >>> learner = Learner("adaptive_bandit", ["cache", "logs"])
        >>> for played, loss in [({"cache"}, -1.0), ({"cache", "logs"}, 1.0)]:
        ...     learner.learn(played, loss)
        """
        mask = membership_mask(played, self._state.names)
        if not self.bandit:
            self._validate_feedback(loss, self._state.round + 1)
            ticket = self.ask()[1]
            try:
                self._deliver(self._action_of(ticket), loss)
            finally:
                self.forget(ticket)
        else:
            self._deliver(self._logged_action(mask), loss)
        self._warnings.emit_new()

    def forget(self, ticket: Ticket | str) -> None:
        """Close a ticket whose feedback will never arrive, and free the memory that it holds.

        Use this for a failed trial, instead of telling the learner a made-up loss.

        Parameters
        ----------
        ticket : Ticket or str
            The ticket that `ask` returned, or its text.

        Raises
        ------
        InputError
            If the ticket is closed already, or belongs to another learner.

        Examples
        --------
        >>> learner = Learner("adaptive_bandit", 3)
        >>> chosen, ticket = learner.ask()
        >>> learner.forget(ticket)
        """
        self._state.pending.remove(self._action_of(ticket).round)

    def save(self, path: saved.PathOrFile) -> None:
        """Save the learner, with its open tickets and its random state, to one file.

        The file is a NumPy ``.npz`` archive, which every later version of nsm_bench will open.

        Parameters
        ----------
        path : str, path-like or binary file
            Where to write. No suffix is added, and an existing file is replaced atomically.

        Raises
        ------
        InputError
            If the file cannot be written, if a custom learner cannot be pickled, or if the names
            of the elements are not text, numbers or tuples of these. A learner with other names
            can be saved with `pickle`.

        Examples
        --------
        >>> import io
        >>> learner, file = Learner("adaptive_bandit", 3), io.BytesIO()
        >>> learner.save(file)
        """
        saved.write(self.__getstate__(), path)

    @classmethod
    def load(cls, path: saved.PathOrFile) -> "Learner":
        """Load a learner that this or an earlier version saved or pickled.

        Loading a pickle or a custom learner runs code from the file, so load only files that you
        trust.

        Parameters
        ----------
        path : str, path-like or binary file
            A file that `save`, `pickle` or `joblib` wrote.

        Returns
        -------
        Learner
            A learner that continues exactly where the saved one was, and accepts its open tickets.

        Raises
        ------
        InputError
            If the file cannot be read, is damaged, holds no learner, or needs a newer version.

        Examples
        --------
        >>> import io
        >>> learner, file = Learner("adaptive_bandit", 3), io.BytesIO()
        >>> chosen, ticket = learner.ask()
        >>> learner.save(file)
        >>> restored = Learner.load(io.BytesIO(file.getvalue()))
        >>> restored.tell(ticket, 0.5)
        >>> restored.ask()[1].round
        2
        """
        loaded, learner = saved.read(path), cls.__new__(cls)
        learner._set_state(loaded._state if isinstance(loaded, Learner) else loaded)
        return learner

    def __getstate__(self) -> dict[str, Any]:
        return saved.to_saved_form(self._state)

    def __setstate__(self, form: dict[str, Any]) -> None:
        form = form if "format" in form else old_pickles.upgrade_learner(form)
        self._set_state(saved.from_saved_form(form))

    def _logged_action(self, mask: Bools) -> Action:
        """Return an action for a set that a bandit learner did not choose, or raise InputError."""
        state = self._state
        is_acting = isinstance(state.learner_state, ActingState)
        if not is_acting and state.algo not in _learners_that_accept_logs():
            raise InputError(
                "This learner weighs each loss by its own chance of playing the set, so it cannot "
                f"learn from other sets. These can: {', '.join(_learners_that_accept_logs())}."
            )
        walk = chain(np.argsort(~mask, kind="stable"))
        snapshot = np.full(len(state.learner_state.point.snapshot), float(NOT_CHOSEN))
        return Action(0 if is_acting else state.round + 1, walk, int(mask.sum()), 1.0, snapshot)

    def _deliver(self, action: Action, feedback: Any) -> None:
        """Validate the feedback for a past action, and pass it to the learner."""
        queries = saved.queries_of(self._state.learner_state)
        may_query = queries and (not self.bandit or self._state.learner_state.adapter.extra_queries)
        if queries and may_query and callable(feedback):
            f = functools.partial(loss_by_names, feedback, self._state.names, action.round)
            feedback = f(list(set_at(action.walk, action.choice))) if self.bandit else feedback
            queries.functions[action.round] = f
        observed = self._validate_feedback(feedback, action.round)
        self._state.learner_state = ensure_capacity(self._state.learner_state, self._state.round, 1)
        # Every built-in learner evaluates the function in full before it changes anything.
        self._call(deliver, action, observed)

    def _call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function of the game loop on the learner's state, compiling it on first use."""
        arguments = (*arguments, self._done)
        if kernel not in self._kernels:
            self._kernels[kernel] = specialise(kernel, self._state.learner_state, *arguments)
        return self._kernels[kernel](self._state.learner_state, *arguments)

    def _action_of(self, ticket: Any) -> Action:
        """Return the action of an open ticket. Raise InputError for any other value."""
        text = ticket.decode(errors="replace") if isinstance(ticket, bytes) else str(ticket)
        if not (match := _TICKET_TEXT.fullmatch(text.strip())):
            raise InputError(
                f"This needs the ticket that ask returned, or its str, not {ticket!r}."
            )
        state, owner, t, checksum = self._state, match[1], int(match[2]), match[3]
        action = state.pending.get(t)
        if action and owner == state.owner:
            action = old_pickles.complete_from_ticket(action, ticket)
        has_another_set = action and state.pending.checksum(action.walk, action.choice) != checksum
        if owner != state.owner or t > state.round or has_another_set:
            raise InputError(
                f"Ticket {text} was issued by another learner, or after this one was saved."
            )
        if not action:
            raise InputError(f"Ticket {text} has been told already, or forgotten.")
        return action

    def _validate_feedback(self, feedback: Any, t: int) -> Any:
        """Return round t's feedback as the game loop takes it, or raise InputError.

        The result is a float for a bandit learner, and otherwise a `RoundLoss`.
        """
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
        self._evaluate_sets = functools.partial(oracle_by_names(feedback, names).evaluate, t, 0)
        self._losses = self._losses or to_generic_losses(
            python_losses(lambda _, sets: self._evaluate_sets(sets), len(names), np.zeros((1, 0)))
        )
        empty = np.zeros(0, dtype=np.int64)
        return RoundLoss(self._losses, 0, Walk(empty, empty), np.zeros(0))


@functools.cache
def _learners_that_accept_logs() -> list[str]:
    """Return the names of the built-in bandit learners that support `Learner.learn`."""
    options = [name for name in ConfigFiles().options("algo") if name != saved.CUSTOM]
    algos = {name: resolve_learner({"algo": name}).algo for name in options}
    return [name for name, algo in algos.items() if algo.bandit and algo.accepts_logged_feedback]
