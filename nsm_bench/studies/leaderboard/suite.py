"""What the leaderboard plays: conf/suite/default.yaml, under the user's file and words."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from omegaconf import OmegaConf

from nsm_bench.analysis.labels import check_mathtext
from nsm_bench.config.hydra_files import CONF
from nsm_bench.errors import InputError, describe_error, did_you_mean
from nsm_bench.studies.leaderboard.settings import (
    Named,
    at_each_delay,
    check_no_key_is_dropped,
    spelled_as_ours,
    varied,
)
from nsm_bench.studies.study import Study
from nsm_bench.support.keys.kinds import integer, number, parse
from nsm_bench.support.keys.limits import MAX_N, MAX_REPEATS

_MAY_BE_EMPTY = (
    "grids",
    "labels",
    "margin",
    "confirming_repeats",
    "own_tuning_repeats",
    "largest_n",
)
# All learners must face the same problem, and be measured alike.
_NOT_TUNABLE = {"adversary", "schedule", "delay", "rounds", "seed", "repeats"}
_NOT_TUNABLE |= {"comparator", "comparator_every", "exact_up_to"}


@dataclass(frozen=True)
class Suite:
    algos: list[str]
    losses: Named
    delays: Named
    grids: dict[str, dict[str, list[Any]]]
    ablated: list[str]  # keys whose values are entrants, and so no grid
    repeats: int
    tuning_repeats: int
    confirming_repeats: int
    own_tuning_repeats: dict[str, int]
    largest_n: dict[str, int]
    margin: float
    labels: dict[str, str]

    def grid_for(self, algo: str) -> dict[str, list[Any]]:
        return self.grids.get("all", {}) | self.grids.get(algo, {}) | self.grids["typed"]


def suite_of(study: Study) -> Suite:
    """Takes from the study the keys that replace or vary the suite's lists."""
    content = _content(study)

    def entrant(name: object) -> str:
        return spelled_as_ours("algo", name, study)

    def by_entrant(section: str, most: int) -> dict[str, int]:
        items = content[section].items()
        return {entrant(a): parse(f"{section}.{a}", integer(1, most), value) for a, value in items}

    grids = {
        entrant(name): {key: v if isinstance(v, list) else [v] for key, v in grid.items()}
        for name, grid in content["grids"].items()
    }
    tuned = [key for key in study.given if key == "step_scale" or key.startswith("algo.")]
    tuned += [key for key in ("init", "mu") if len(study.given.get(key, [])) > 1]
    grids["typed"] = {key: study.take(key) for key in tuned}
    schedules = varied("schedule", content["schedules"], study)
    delays = at_each_delay(schedules, study.take("delay") or content["delays"], study)
    algos = study.take("algo") or content["algos"]
    losses = varied("adversary", content["losses"], study)
    check_no_key_is_dropped(losses, delays)
    margins = [content["margin"], *study.take("margin")]
    confirming = parse("confirming_repeats", integer(0, MAX_REPEATS), content["confirming_repeats"])
    return Suite(
        algos=list(dict.fromkeys(map(entrant, algos))),
        losses=losses,
        delays=delays,
        grids=grids,
        ablated=list(map(str, study.take("ablate"))),
        repeats=content["repeats"],
        tuning_repeats=parse("tuning_repeats", integer(1, MAX_REPEATS), content["tuning_repeats"]),
        confirming_repeats=confirming,
        own_tuning_repeats=by_entrant("own_tuning_repeats", MAX_REPEATS),
        largest_n=by_entrant("largest_n", MAX_N),
        margin=parse("margin", number(0, 1, "[)"), margins[-1]),
        labels={
            entrant(name): check_mathtext(str(label), f"labels.{name}")
            for name, label in content["labels"].items()
        },
    )


def unused_labels(suite: Suite, entrants: set[str]) -> list[str]:
    known = {*entrants, *suite.losses, *suite.delays}
    return [
        f"labels: nothing here is named {name}.{did_you_mean(name, known)}"
        for name in sorted(suite.labels.keys() - known)
    ]


def _content(study: Study) -> dict[str, Any]:
    content = _read(CONF / "suite" / "default.yaml")
    if names := study.take("suite"):
        name = names[-1]
        own = _read(_find(str(name), study))
        for section, value in own.items():
            fits = isinstance(value, type(content.get(section))) or section == "margin"
            if not fits or not (value or section in _MAY_BE_EMPTY):
                sections = ", ".join(f"{k} ({type(v).__name__})" for k, v in content.items())
                raise InputError(
                    f"suite={name}: cannot use {section}; the sections are {sections}."
                )
        content |= own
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


def _find(name: str, study: Study) -> Path:
    folders = (study.config_files.main, str(CONF), *study.config_files.others)
    places = [Path(name).expanduser(), *(Path(each, "suite", f"{name}.yaml") for each in folders)]
    if not any(map(Path.is_file, places)):
        raise InputError(f"suite={name} is neither a file nor a name under suite/ in --config-dir.")
    return next(filter(Path.is_file, places))


def _read(file: Path) -> dict[str, Any]:
    try:
        return dict(cast(dict[str, Any], OmegaConf.to_container(OmegaConf.load(file))))
    except Exception as error:
        raise InputError(f"{file} cannot be read as a suite: {describe_error(error)}") from None
