"""The base class of the configurations of learners, adversaries and schedules."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, dataclass_transform


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
@dataclass(frozen=True)
class Component:
    """The configuration of a learner, an adversary or a schedule.

    Every subclass becomes a frozen dataclass, whose fields made with `key` are config keys. A
    subclass checks its keys against each other in `__post_init__`.
    """

    is_custom: ClassVar[bool] = False  # whether it wraps code that a user wrote

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)

    def ignored_keys(self) -> set[str]:
        """Return the dotted names of the keys that have no effect with these settings."""
        return set()

    def warnings(self) -> list[str]:
        """Return the warnings that the user should read before trusting a run."""
        return []

    def used_columns(self) -> dict[str, str]:
        """Return the names of the table columns that were read, by role, such as "target"."""
        return {}

    def input_description(self) -> dict[str, str]:
        """Return descriptions of what was read from a table, for the user to check."""
        return {}

    def input_digests(self) -> dict[str, str]:
        """Return the digest of each file outside this package that the results depend on."""
        return {}

    def code(self) -> dict[str, str]:
        """Return the digest of each file of a user's code, to tell in which two runs differ."""
        return {}

    def recorded_defaults(self) -> dict[str, Any]:
        """Return the defaults of a custom component's parameters, which are in no YAML file."""
        return {}
