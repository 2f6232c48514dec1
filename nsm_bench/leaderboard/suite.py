"""What the leaderboard plays: conf/suite/default.yaml, under the user's file and words."""

import itertools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from omegaconf import OmegaConf

from nsm_bench.config.catalogue import CONF
from nsm_bench.errors import InputError, one_line, suggestion
from nsm_bench.keys.kinds import number, parse, whole
from nsm_bench.keys.limits import MAX_N, MAX_REPEATS
from nsm_bench.keys.settings import as_typed, flatten
from nsm_bench.plots.wording import check_mathematics
from nsm_bench.sweeps.jobs import new_job
from nsm_bench.sweeps.study import Study

Named = dict[str, dict[str, Any]]

_MAY_BE_EMPTY = ("grids", "labels", "margin", "own_tuning_repeats", "largest_n")
_SAME_AT_ZERO = ("constant", "uniform", "heavy_tail")


@dataclass(frozen=True)
class Suite:
    algos: list[str]
    losses: Named
    delays: Named
    grids: dict[str, dict[str, list[Any]]]
    repeats: int
    tuning_repeats: int
    own_tuning_repeats: dict[str, int]
    largest_n: dict[str, int]
    margin: float
    labels: dict[str, str]

    def grid_for(self, algo: str) -> dict[str, list[Any]]:
        return self.grids.get("all", {}) | self.grids.get(algo, {}) | self.grids["typed"]


def suite_of(study: Study) -> Suite:
    """Takes from the study the keys that replace or vary the suite's lists."""
    content = _read(CONF / "suite" / "default.yaml")
    for name in study.take("suite")[-1:]:
        own = _read(_find(str(name), study))
        for section, value in own.items():
            fits = isinstance(value, type(content.get(section))) or section == "margin"
            if not fits or not (value or section in _MAY_BE_EMPTY):
                names = ", ".join(f"{k} ({type(v).__name__})" for k, v in content.items())
                raise InputError(f"suite={name}: cannot use {section}; the sections are {names}.")
        content |= own
    for section in ("losses", "schedules", "grids"):
        if not all(isinstance(entry, dict) for entry in content[section].values()):
            raise InputError(f"In the suite, each entry of {section} must hold keys and values.")
    grids = {
        str(name): {key: v if isinstance(v, list) else [v] for key, v in grid.items()}
        for name, grid in content["grids"].items()
    }
    tuned = [key for key in study.given if key == "step_scale" or key.startswith("algo.")]
    grids["typed"] = {key: study.take(key) for key in tuned}
    delays = study.take("delay") or content["delays"]
    suite = Suite(
        algos=[str(algo) for algo in study.take("algo") or content["algos"]],
        losses=_entries("adversary", content["losses"], study),
        delays=_at_each_delay(_entries("schedule", content["schedules"], study), delays, study),
        grids=grids,
        repeats=content["repeats"],
        tuning_repeats=content["tuning_repeats"],
        own_tuning_repeats=_by_entrant(content, "own_tuning_repeats", MAX_REPEATS),
        largest_n=_by_entrant(content, "largest_n", MAX_N),
        margin=parse("margin", number(0, 1, "[)"), [content["margin"], *study.take("margin")][-1]),
        labels={
            str(name): check_mathematics(str(label), f"labels.{name}")
            for name, label in content["labels"].items()
        },
    )
    for name in sorted(
        suite.labels.keys() - (known := {*suite.algos, *suite.losses, *suite.delays})
    ):
        study.warnings.append(f"labels: nothing here is named {name}.{suggestion(name, known)}")
    return suite


def _by_entrant(content: dict[str, Any], section: str, most: int) -> dict[str, int]:
    return {
        str(algo): parse(f"{section}.{algo}", whole(1, most), value)
        for algo, value in content[section].items()
    }


def _find(name: str, study: Study) -> Path:
    folders = (study.catalogue.main, str(CONF), *study.catalogue.others)
    places = [Path(name).expanduser(), *(Path(each, "suite", f"{name}.yaml") for each in folders)]
    if not any(map(Path.is_file, places)):
        raise InputError(f"suite={name} is neither a file nor a name under suite/ in --config-dir.")
    return next(filter(Path.is_file, places))


def _read(file: Path) -> dict[str, Any]:
    try:
        return dict(cast(dict[str, Any], OmegaConf.to_container(OmegaConf.load(file))))
    except Exception as error:
        raise InputError(f"{file} cannot be read as a suite: {one_line(error)}") from None


def _entries(group: str, listed: Named, study: Study) -> Named:
    """The user's options or else the suite's, once for each value of the group's swept keys."""
    entries = {str(option): {group: option} for option in study.take(group)}
    entries = entries or {str(name): flatten(keys) for name, keys in listed.items()}
    swept = [k for k, v in study.given.items() if k.startswith(f"{group}.") and len(v) > 1]
    values = [study.take(key) for key in swept]
    names = [os.path.basename(str(value)) for own in values for value in own]
    brief = os.path.basename if len(set(names)) == len(names) else str  # for paths
    varied = {}
    for (name, keys), chosen in itertools.product(entries.items(), itertools.product(*values)):
        own = dict(zip(swept, chosen, strict=True))
        words = (f"{key.partition('.')[2]}={brief(as_typed(value))}" for key, value in own.items())
        # A value that the user typed beats the suite's.
        kept = {key: value for key, value in keys.items() if key not in study.given}
        varied[" ".join([name, *words])] = kept | own
    return varied


def _at_each_delay(schedules: Named, delays: list[Any], study: Study) -> Named:
    settings: Named = {}
    typed = {key: values[0] for key, values in study.given.items() if key.startswith("schedule.")}
    for delay, (name, keys) in itertools.product(delays, schedules.items()):
        job = new_job({"algo": "doagd"} | keys, typed, study.catalogue, set(typed))
        if job.resolved and "delay" in job.resolved.experiment.schedule.ignored():
            settings[name] = keys
        elif as_typed(delay) == "0" and keys.get("schedule") in _SAME_AT_ZERO:
            settings["no delay"] = {"schedule": "constant", "delay": 0}
        else:
            settings[f"{name} {as_typed(delay)}"] = keys | {"delay": delay}
    return settings
