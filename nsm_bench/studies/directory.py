"""Choose a study's directory, so that a variant never replaces the standard results."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nsm_bench.config.defaults import is_shipped
from nsm_bench.config.hydra_files import CONF, ConfigFiles
from nsm_bench.config.shorthands import is_config_group
from nsm_bench.errors import InputError
from nsm_bench.runner.sweeps.names import LONGEST_STUDY_VARIANT, directory_name_in
from nsm_bench.storage.files import display_path
from nsm_bench.support.keys.settings import EXTRA_KEYS, GROUPS, format_value

# The directories under results/ that studies write and that the repository keeps.
_COMMITTED = ("figures", "rates", "rivals", "leaderboard", "leaderboard_suite=large", "others")


class StudyDirectory:
    """What determines a study's directory. Each dictionary holds labels for its name, by key.

    `out` is the value of that key, and `arguments` are the `overrides` as they were typed.
    """

    def __init__(
        self,
        study: str,
        out: str | None,
        overrides: Mapping[str, Sequence[Any]],
        arguments: Sequence[str],
        files: ConfigFiles,
    ) -> None:
        self.study = study
        self.edited: dict[str, str] = {}
        self.typed = typed = {
            key: ",".join(map(format_value, values))
            for key, values in overrides.items()
            if key not in ("overwrite", EXTRA_KEYS)
        }
        # The user's primary config and experiment, as in {"config": "long"}.
        self.user_files = {"config": files.name} if files.has_custom_primary else {}
        for key in [key for key in typed if key not in GROUPS and is_config_group(key, files)]:
            if not (key == "experiment" and is_shipped(key, typed[key].lower())):
                self.user_files[key] = typed.pop(key)
        self.parent, self.out = Path("results"), Path(out) if out else None
        is_typed = any(re.match(r"\+*(out|hydra\.(run|sweep)\.dir)=", arg) for arg in arguments)
        if self.out and not (is_typed or self.user_files or "experiment" in typed):
            # An `out` in conf/config.yaml holds for every study, so each gets a subdirectory.
            self.parent, self.out = self.out, None

    @property
    def is_variant(self) -> bool:
        """Whether a typed override or an edited file changes the results."""
        return bool(self.typed or self.edited or self._named_after_files())

    def path(self) -> Path:
        """Return the absolute path. Raise InputError if edits would replace committed results."""
        if not self.out:
            return (self._named_after_files() or self._named(self.edited | self.typed)).absolute()
        committed = [(CONF.parent / "results" / name).resolve() for name in _COMMITTED]
        if self.edited and self.out.resolve() in committed:
            raise InputError(
                f"{display_path(self.out)} holds the reference results, but the config files "
                f"change {min(self.edited)}. Choose another out, or undo that change."
            )
        return self.out.absolute()

    def _named_after_files(self) -> Path | None:
        """Return any directory that an earlier release named after the user's files."""
        path = self._named(self.typed | self.user_files)
        return path if self.user_files and not self.out and path.is_dir() else None

    def _named(self, labels: Mapping[str, str]) -> Path:
        if not labels:
            return self.parent / self.study
        prefix = f"{self.study}_"
        return self.parent / directory_name_in(self.parent, labels, LONGEST_STUDY_VARIANT, prefix)
