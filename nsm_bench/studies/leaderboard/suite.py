"""Load the leaderboard's suite: conf/suite/default.yaml, the user's file, then the overrides."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from omegaconf import OmegaConf

from nsm_bench.analysis.labels import check_mathtext
from nsm_bench.config.defaults import shipped_suite
from nsm_bench.config.hydra_files import CONF
from nsm_bench.errors import InputError, describe_error, did_you_mean
from nsm_bench.studies.leaderboard.settings import (
    NamedSettings,
    canonical_option,
    check_no_key_is_dropped,
    expand_delays,
    expand_horizons,
    expand_options,
)
from nsm_bench.studies.study import Settings, Study
from nsm_bench.support.keys.kinds import integer, number, parse
from nsm_bench.support.keys.limits import MAX_N, MAX_REPEATS
from nsm_bench.support.keys.settings import format_value

_MAY_BE_EMPTY = {"grids", "labels", "margin", "largest_n"}
_MAY_BE_EMPTY |= {"confirming_repeats", "own_tuning_repeats"}
# All learners must face the same problem, and be measured alike.
_NOT_TUNABLE = {"adversary", "schedule", "delay", "rounds", "seed", "repeats"}
_NOT_TUNABLE |= {"comparator", "comparator_every", "exact_up_to"}


@dataclass(frozen=True)
class Suite:
    """The learners, settings and grids of a leaderboard. conf/suite/default.yaml explains them."""

    algos: list[str]
    losses: NamedSettings
    delays: NamedSettings
    grids: dict[str, dict[str, list[Any]]]
    ablated: list[str]  # keys whose values are ranked as separate learners instead of tuned
    repeats: int
    tuning_repeats: int
    confirming_repeats: int
    own_tuning_repeats: dict[str, int]
    largest_n: dict[str, int]
    margin: float
    labels: dict[str, str]

    def grid_for(self, algo: str) -> dict[str, list[Any]]:
        """Return a learner's grid: the common one, then its own, then the command line's."""
        return self.grids.get("all", {}) | self.grids.get(algo, {}) | self.grids["command line"]


def load_suite(study: Study) -> Suite:
    """Load and check the suite, consuming the study's overrides that replace or vary its lists."""
    content = _read_sections(study)

    def learner(name: object) -> str:
        return canonical_option("algo", name, study)

    def by_learner(section: str, most: int) -> dict[str, int]:
        items = content[section].items()
        return {learner(a): parse(f"{section}.{a}", integer(1, most), value) for a, value in items}

    grids = {
        learner(name): {key: v if isinstance(v, list) else [v] for key, v in grid.items()}
        for name, grid in content["grids"].items()
    }
    tuned = [key for key in study.pending if key == "step_scale" or key.startswith("algo.")]
    tuned += [key for key in ("init", "mu") if len(study.pending.get(key, [])) > 1]
    grids["command line"] = {key: study.take(key) for key in tuned}
    schedules = expand_options("schedule", content["schedules"], study)
    delays = expand_delays(schedules, study.take("delay") or content["delays"], study)
    algos = study.take("algo") or content["algos"]
    losses = expand_horizons(expand_options("adversary", content["losses"], study), study)
    check_no_key_is_dropped(losses, delays)
    margins = [content["margin"], *study.take("margin")]
    confirming = parse("confirming_repeats", integer(0, MAX_REPEATS), content["confirming_repeats"])
    return Suite(
        algos=list(dict.fromkeys(map(learner, algos))),
        losses=losses,
        delays=delays,
        grids=grids,
        ablated=list(map(str, study.take("ablate"))),
        repeats=content["repeats"],
        tuning_repeats=parse("tuning_repeats", integer(1, MAX_REPEATS), content["tuning_repeats"]),
        confirming_repeats=confirming,
        own_tuning_repeats=by_learner("own_tuning_repeats", MAX_REPEATS),
        largest_n=by_learner("largest_n", MAX_N),
        margin=parse("margin", number(0, 1, "[)"), margins[-1]),
        labels={
            learner(name): check_mathtext(str(label), f"labels.{name}")
            for name, label in content["labels"].items()
        },
    )


def unused_labels(suite: Suite, learners: set[str]) -> list[str]:
    """Return a warning for each label that names no learner, loss or delay."""
    known = {*learners, *suite.losses, *suite.delays}
    return [
        f"labels: no learner, loss or delay is named {name}.{did_you_mean(name, known)}"
        for name in sorted(suite.labels.keys() - known)
    ]


def _read_sections(study: Study) -> dict[str, Any]:
    """Return the sections of the default suite, replaced by those of the user's suite file."""
    content = _read_suite_file(CONF / "suite" / "default.yaml")
    shipped = shipped_suite("default") or {}
    in_config_path = Path(study.config_files.main, "suite", "default.yaml")
    is_replaced = study.config_files.main != str(CONF) and in_config_path.is_file()
    if names := study.take("suite") or ["default"] * is_replaced:
        name = names[-1]
        custom = _read_suite_file(_find_suite_file(str(name), study))
        for section, value in custom.items():
            fits = isinstance(value, type(content.get(section))) or section == "margin"
            if not fits or not (value or section in _MAY_BE_EMPTY):
                sections = ", ".join(f"{k} ({type(v).__name__})" for k, v in content.items())
                raise InputError(
                    f"suite={name}: cannot use {section}; the sections are {sections}."
                )
        content |= custom
        shipped = shipped | (shipped_suite(str(name)) or custom)
    study.place.edited |= _edit_labels(content, shipped, study.pending)
    for section in ("losses", "schedules", "grids"):
        if not all(isinstance(entry, dict) for entry in content[section].values()):
            raise InputError(f"In the suite, each entry of {section} must hold keys and values.")
    for name, grid in content["grids"].items():
        for key in grid:
            if key in ("algo", "algo._target_") or str(key).partition(".")[0] in _NOT_TUNABLE:
                raise InputError(
                    f"The suite's grid {name!r} sets {key}, which would change what is compared. "
                    "A grid takes a learner's settings, such as step_scale or algo.KEY."
                )
    return content


def _edit_labels(content: Settings, shipped: Settings, typed: Settings) -> dict[str, str]:
    """Return a label for each edited section of a suite that no typed key replaces."""
    keys = {"algos": "algo", "delays": "delay", "losses": "adversary", "schedules": "schedule"}
    labels = {}
    for section, value in content.items():
        key = keys.get(section, section)
        if key in typed or format_value(value) == format_value(shipped.get(section)):
            continue
        if isinstance(value, dict):
            labels[section] = hashlib.sha256(str(value).encode()).hexdigest()[:8]
        else:
            labels[key] = ",".join(map(format_value, value if isinstance(value, list) else [value]))
    return labels


def _find_suite_file(name: str, study: Study) -> Path:
    """Return the file that suite=NAME means: a path, or suite/NAME.yaml in a config directory."""
    folders = (study.config_files.main, str(CONF), *study.config_files.search_path)
    paths = [Path(name).expanduser(), *(Path(each, "suite", f"{name}.yaml") for each in folders)]
    if not any(map(Path.is_file, paths)):
        raise InputError(f"suite={name} is neither a file nor a name under suite/ in --config-dir.")
    return next(filter(Path.is_file, paths))


def _read_suite_file(file: Path) -> dict[str, Any]:
    try:
        return dict(cast(dict[str, Any], OmegaConf.to_container(OmegaConf.load(file))))
    except Exception as error:
        raise InputError(f"{file} cannot be read as a suite: {describe_error(error)}") from None
