"""What the config classes of learners, adversaries and schedules have in common."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Part:
    """Fields made with `key` are config keys. `__post_init__` checks them against each other."""

    users_own: ClassVar[bool] = False

    def ignored(self) -> set[str]:
        """Dotted keys that have no effect with these settings."""
        return set()

    def notices(self) -> list[str]:
        """What the user should know before trusting a run."""
        return []

    def columns_used(self) -> dict[str, str]:
        """By what each is used for, such as "target"."""
        return {}

    def inputs(self) -> dict[str, str]:
        """The digest of each file, other than this package's code, that results depend on."""
        return {}
