"""Declare the top-level config keys, with the help text and the allowed values of each."""

from dataclasses import dataclass

from nsm_bench.custom.base import CustomComponent
from nsm_bench.errors import InputError
from nsm_bench.game.adversary import Adversary
from nsm_bench.game.algorithm import Algorithm
from nsm_bench.game.schedule import Schedule
from nsm_bench.support.keys import limits
from nsm_bench.support.keys.component import Component
from nsm_bench.support.keys.kinds import (
    AUTO,
    FLAG,
    PATH,
    POSITIVE,
    either,
    integer,
    key,
    list_of,
    number,
    one_of,
)
from nsm_bench.support.keys.recording import RecordedRounds

_POINT_IN_CUBE = either(number(0, 1), list_of(number(0, 1), "a list of n such numbers"))
_AUTO_OR_MEASURE = one_of("auto", "measure")


@dataclass(frozen=True)
class Experiment:
    """The checked settings of one run: a learner, an adversary, a schedule and the other keys."""

    algo: Algorithm
    adversary: Adversary
    schedule: Schedule
    delay: int = key(
        "the delay; its maximum under uniform and by_size, its mean under heavy_tail",
        integer(0, limits.MAX_DELAY),
    )
    rounds: int = key("the horizon T", integer(1, limits.MAX_ROUNDS))
    step_scale: float = key("multiplies the step size η", POSITIVE)
    eta: float | str = key(
        "the step size η of a built-in learner; auto is its formula", either(AUTO, POSITIVE)
    )
    mu: float | str = key(
        "the exploration rate μ; auto is the learner's formula", either(AUTO, number(0, 1))
    )
    lipschitz: float | str = key(
        "the Lipschitz constant L in the step sizes; auto measures it, and is the default for "
        "every loss but sparse_learning",
        either(AUTO, POSITIVE),
    )
    init: str | float | tuple[float, ...] = key(
        "the starting point: random, a number from 0 to 1, or a list of n",
        either(one_of("random"), _POINT_IN_CUBE),
    )
    seed: int = key("the first seed", integer(0, 10**15))
    repeats: int = key("how many seeds: seed, seed + 1, …", integer(1, limits.MAX_REPEATS))
    record_every: int = key(
        "write a row every so many rounds, and for the last", integer(1, limits.MAX_ROUNDS)
    )
    record_early: bool = key("also write rounds 1, 2, 4, … below record_every", FLAG)
    record_state: bool = key("also write state.csv: x, the feedback in transit, and the pool", FLAG)
    alpha: float | str = key(
        "α for alpha_beta_regret: a number, auto (the closed form) or measure",
        either(_AUTO_OR_MEASURE, number(1e-12, 1)),
    )
    beta: float | str = key(
        "β for alpha_beta_regret: a number, auto (the closed form or 0) or measure",
        either(_AUTO_OR_MEASURE, number(0, 1)),
    )
    comparator: str | tuple[int, ...] = key(
        "what regret is measured against: best (S*), or a set such as [0,1]",
        either(one_of("best"), list_of(integer(0, limits.MAX_N), "a list of elements")),
    )
    comparator_every: int = key(
        "a new best set after so many rounds (tracking regret); 0 is never",
        integer(0, limits.MAX_ROUNDS),
    )
    exact_up_to: int = key(
        "the largest n at which all subsets are tried; above it S* may be approximate",
        integer(0, limits.MAX_ENUMERATED_N),
    )
    out: str | None = key(
        "the folder, or a new one under results/; also hydra.run.dir, hydra.sweep.dir", PATH
    )
    overwrite: bool = key("replace a finished run in that folder", FLAG)

    def __post_init__(self) -> None:
        """Raise if values that are each allowed do not fit together."""
        n = self.adversary.size
        self.algo.check_size(n, self.init)
        if not isinstance(self.comparator, str):
            if len(set(self.comparator) & set(range(n))) < len(self.comparator):
                raise InputError(f"comparator must list distinct elements from 0 to {n - 1}.")
            if self.comparator_every:
                raise InputError(
                    "comparator_every looks for best sets, so it needs comparator=best."
                )
        for name, value in (("alpha", self.alpha), ("beta", self.beta)):
            if value == "measure" and n > self.exact_up_to:
                raise InputError(
                    f"{name}=measure enumerates all subsets, but n={n} is above "
                    f"exact_up_to={self.exact_up_to}; give {name} as a number."
                )

    @property
    def seeds(self) -> range:
        return range(self.seed, self.seed + self.repeats)

    @property
    def components(self) -> tuple[Component, ...]:
        """The three components, in the order of their config groups."""
        return self.algo, self.adversary, self.schedule

    @property
    def has_custom_code(self) -> bool:
        """Whether the learner, the adversary or the schedule is user-defined."""
        return any(component.is_custom for component in self.components)

    def ignored_keys(self) -> set[str]:
        """Return the keys that have no effect on the run."""
        keys = {key for component in self.components for key in component.ignored_keys()}
        may_read_delay = self.algo.is_custom or self.schedule.is_triggered
        if may_read_delay and self.algo.depends_on_delay:
            keys.discard("delay")
        return keys

    @property
    def source_texts(self) -> dict[str, bytes]:
        """The content of the user's source files by path, as it was when the command began."""
        sources = [component.source for component in self._custom_components]
        return {path: text for source in sources for path, text in source.source_texts.items()}

    @property
    def code_is_certain(self) -> bool:
        """Whether all the custom code in memory is known to match its source files."""
        return all(component.source.is_certain for component in self._custom_components)

    @property
    def _custom_components(self) -> list[CustomComponent]:
        return [
            component for component in self.components if isinstance(component, CustomComponent)
        ]

    @property
    def recorded_rounds(self) -> RecordedRounds:
        """The rounds of each seed that get a row in regret.csv."""
        return RecordedRounds.of(vars(self))
