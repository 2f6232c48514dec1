"""A learner for a loop of your own: ask for a set, and tell it the feedback when you have it."""

import itertools
import numbers
import re
import secrets
import zlib
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nsm_bench.arrays import Floats
from nsm_bench.config.catalogue import Catalogue
from nsm_bench.config.resolve import resolve
from nsm_bench.custom.asked import asking
from nsm_bench.custom.oracle import Oracle
from nsm_bench.custom.values import as_number
from nsm_bench.errors import InputError
from nsm_bench.game.feedback import Function, Play
from nsm_bench.game.loop import begin_round, deliver
from nsm_bench.game.stream import generator
from nsm_bench.jit import specialised
from nsm_bench.keys.kinds import parse, whole
from nsm_bench.keys.limits import MAX_N
from nsm_bench.keys.settings import Choice
from nsm_bench.runner.play import problem_for
from nsm_bench.sets.walk import Walk


@dataclass(frozen=True)
class Ticket:
    """Stands for one `ask`. `str(ticket)` is short text that `tell` takes in its place."""

    round: int
    _owner: str = field(repr=False)
    _check: str = field(repr=False)  # of the play: a restored learner uses its rounds again

    def __str__(self) -> str:
        return f"{self._owner}-{self.round}-{self._check}"


class Learner:
    """Any of the runner's learners, driven by `ask` and `tell`.

    `n` is the number of elements, or their names. A round runs from one `ask` to the next. With
    the same seed and the same feedback in the same rounds, the sets are exactly those of a run.

    The published learners set their steps from `rounds` and `lipschitz`, and so require them;
    those that are tuned to the delay take `delay` as both its mean and its maximum.
    """

    def __init__(
        self,
        algo: Choice,
        n: int | Iterable[Hashable],
        *,
        rounds: int | None = None,
        lipschitz: float | None = None,
        delay: int = 0,
        step_scale: float = 1.0,
        init: str | float | Sequence[float] = "random",
        seed: int = 0,
    ) -> None:
        self._names = _names(n)
        tuning = {"rounds": rounds, "lipschitz": lipschitz}
        settings: dict[str, Any] = {name: v for name, v in tuning.items() if v is not None}
        settings |= {"delay": delay, "step_scale": step_scale, "init": init, "seed": seed}
        # Only the size of this adversary is used.
        parts = {"algo": algo, "adversary": {"name": "random_signs", "n": len(self._names)}}
        experiment = resolve(parts | settings, Catalogue()).experiment
        delays = (float(experiment.delay), experiment.delay)
        problem = problem_for(experiment, experiment.seed, 1.0, delays)
        self._algo = experiment.algo
        self._player = self._algo.start(problem)
        needed = self._algo.tuned_with(self._player, problem)
        if any(tuning[name] in (None, "auto") for name in needed):
            raise InputError(
                f"{algo} sets its steps from {' and '.join(sorted(needed, reverse=True))}, so give "
                "a number for each; our own learners need neither."
            )
        self._bandit = self._algo.hears_only_losses(self._player)
        self._draws = generator(experiment.seed, "sampling")
        self._name, self._round = secrets.token_hex(6), 0
        # By round: the check, the walk's elements, the choice, its probability and the notes.
        self._outstanding: dict[int, tuple[str, bytes, int, float, bytes]] = {}
        self._kernels: dict[Callable[..., Any], Callable[..., Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kernels": {}}

    @property
    def bandit(self) -> bool:
        """Whether `tell` takes the loss incurred, rather than a function of a set."""
        return self._bandit

    @property
    def x(self) -> Floats:
        """The learner's point in [0, 1]^n: how likely each element is, exploration aside."""
        return self._player.point.x.copy()

    def ask(self) -> tuple[frozenset[Any], Ticket]:
        """Begin a round: the set to play, and the ticket for its feedback."""
        (_, walk, p), played = self._player.point, np.zeros(len(self._names), dtype=bool)
        choice = self._call(begin_round, self._round + 1, self._draws.random(), played)
        self._round += 1
        order = b"" if self._algo.every_subset else walk.elements.astype(np.int16).tobytes()
        check = f"{zlib.crc32(order, choice):08x}"
        notes = self._algo.notes(self._player).tobytes()
        self._outstanding[self._round] = check, order, choice, float(p[choice]), notes
        chosen = frozenset(itertools.compress(self._names, played.tolist()))
        return chosen, Ticket(self._round, self._name, check)

    def tell(
        self, ticket: Ticket | str, feedback: float | Callable[[frozenset[Any]], float]
    ) -> None:
        """Give a past round's feedback. A refusal leaves the learner and the ticket as before."""
        play = self._play_of(ticket)
        heard = self._checked(feedback, play.round)
        self._player = self._algo.make_room(self._player, self._round, 1)
        # Every built-in learner evaluates the function in full before it changes anything.
        self._call(deliver, play, heard)
        del self._outstanding[play.round]

    def _call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        if kernel not in self._kernels:
            self._kernels[kernel] = specialised(kernel, self._player, *arguments)
        return self._kernels[kernel](self._player, *arguments)

    def _play_of(self, ticket: Any) -> Play:
        text = ticket.decode(errors="replace") if isinstance(ticket, bytes) else str(ticket)
        if not (parts := re.fullmatch(r"([0-9a-f]{12})-([0-9]{1,18})-([0-9a-f]{8})", text.strip())):
            raise InputError(
                f"tell needs the ticket that ask returned, or its str, not {ticket!r}."
            )
        played_in, entry = int(parts[2]), self._outstanding.get(int(parts[2]))
        if parts[1] != self._name or played_in > self._round or (entry and entry[0] != parts[3]):
            raise InputError(
                f"Ticket {text} was issued by another learner, or after this one was saved."
            )
        if not entry:
            raise InputError(f"Ticket {text} has been told already.")
        walk, (_, order, choice, probability, notes) = self._player.point.walk, entry
        if order:
            walk = Walk(np.frombuffer(order, dtype=np.int16).astype(np.int64), walk.sizes)
        return Play(played_in, walk, choice, probability, np.frombuffer(notes).copy())

    def _checked(self, feedback: Any, played_in: int) -> float | Function:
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
        names, vectorized = self._names, bool(getattr(feedback, "vectorized", False))

        def f(_: int, S: Any) -> Any:
            return feedback(S if vectorized else frozenset(names[j] for j in S))

        oracle = Oracle(f, takes_seed=False, vectorized=vectorized)
        losses = asking(lambda _, sets: oracle.answers(played_in, 0, sets), len(names), _NO_DATA)
        nothing = losses.members[:0]
        return Function(losses, 0, Walk(nothing, nothing), np.empty(0))


_NO_DATA = np.zeros((1, 0))


def _names(n: Any) -> list[Any]:
    if isinstance(n, str | numbers.Number) or not isinstance(n, Iterable):
        return list(range(parse("n", whole(1, MAX_N), n)))
    names = list(n)
    if isinstance(n, set | frozenset):
        names.sort(key=repr)  # a set's own order differs from process to process
    if not all(isinstance(name, Hashable) for name in names) or len(set(names)) < len(names):
        raise InputError("The elements' names must be distinct, and usable in a set.")
    parse("n", whole(1, MAX_N), len(names))
    return names
