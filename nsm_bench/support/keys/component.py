"""What the config classes of learners, adversaries and schedules have in common."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, dataclass_transform


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
@dataclass(frozen=True)
class Component:
    """Every subclass is a frozen dataclass, and its fields made with `key` are config keys.

    `__post_init__` checks the keys against each other.
    """

    is_custom: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)

    def ignored_keys(self) -> set[str]:
        """Dotted keys that have no effect with these settings."""
        return set()

    def warnings(self) -> list[str]:
        """What the user should know before trusting a run."""
        return []

    def used_columns(self) -> dict[str, str]:
        """The names of the table's columns, by what each is used for, such as "target"."""
        return {}

    def input_description(self) -> dict[str, str]:
        """What was read from a table, in words, for the user to check."""
        return {}

    def input_digests(self) -> dict[str, str]:
        """The digest of each file, other than this package's code, that results depend on."""
        return {}

    def code(self) -> dict[str, str]:
        """The digest of each file of a user's code, to name the one that two runs differ in."""
        return {}

    def recorded_defaults(self) -> dict[str, Any]:
        """The defaults of a user's parameters, which stand in no YAML file."""
        return {}
