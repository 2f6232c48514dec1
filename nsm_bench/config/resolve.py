"""From settings to a checked experiment, and to the config that is recorded with it."""

import json
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

from nsm_bench.config.composition import Composition
from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.interpolation import interpolate
from nsm_bench.config.targets import build_part, locate, parameters_of
from nsm_bench.game.algorithm import Algorithm
from nsm_bench.schedules import Constant
from nsm_bench.support.keys.kinds import parse_all
from nsm_bench.support.keys.settings import GROUPS, flatten, format_value, to_json


@dataclass(frozen=True)
class ResolvedConfig:
    experiment: Experiment
    config: dict[str, Any]  # what summary.json records; it leaves out where results go
    warnings: list[str]
    no_effect_warnings: list[str]  # those of them that are about a key without effect
    targets: dict[str, str]  # by group, for options that exist only in the user's files
    config_folder: str | None  # hydra.output_subdir
    overrides: list[str]  # the settings, as Hydra's callbacks expect them

    @property
    def recorded(self) -> dict[str, Any]:
        """The config as it is read back from a file."""
        return dict(json.loads(to_json(self.config)))

    def ignores(self, key: str) -> bool:
        lacking = key.partition(".")[0] in GROUPS and key not in flatten(self.config)
        return lacking or key in self.experiment.ignored_keys()

    @property
    def defaulted(self) -> list[str]:
        """The keys of the config whose values are defaults in the user's code."""
        parts = zip(GROUPS, self.experiment.parts, strict=True)
        return [f"{group}.{name}" for group, part in parts for name in part.recorded_defaults()]

    def standalone_config(self) -> dict[str, Any]:
        """The config, in a form that needs none of the user's YAML files."""
        return self.config | {g: self.config[g] | {"_target_": t} for g, t in self.targets.items()}


def resolve(
    settings: Mapping[str, Any], config_files: ConfigFiles, elsewhere: Container[str] = ()
) -> ResolvedConfig:
    """`elsewhere` holds keys that other jobs of the same sweep take, and this one may lack."""
    composed = Composition(settings, config_files)
    values, left_over = composed.values, composed.left_over(elsewhere)
    warnings = interpolate(values, flatten(settings), config_files)

    top = parse_all(Experiment, values)
    parts: dict[str, Any] = {}
    config: dict[str, Any] = {}
    for group in GROUPS:
        parts[group], config[group] = build_part(group, values[group], config_files.token)
    idle = [_no_effect(name, name.partition(".")[0], config) for name in left_over]
    targets = {
        group: values[group]["_target_"]
        for group in GROUPS
        if values[group]["name"] not in ConfigFiles().options(group)
    }

    is_delayed = top["delay"] or type(parts["schedule"]) is not Constant
    if is_delayed and not parts["algo"].handles_delay:
        delayed = "dbagd" if parts["algo"].bandit else "doagd"
        warnings.append(
            f"algo={config['algo']['name']} always gets immediate feedback, so the delay is "
            f"recorded as 0; algo={delayed} is its delayed form."
        )
        top["delay"], parts["schedule"], config["schedule"] = 0, Constant(), {"name": "constant"}
        targets.pop("schedule", None)
    experiment = Experiment(**parts, **top)

    for group in GROUPS:
        warnings += parts[group].warnings()
        own = parameters_of(group, locate(group, values[group]["_target_"]))
        mistaken = [name for name in _changed(own, composed) if name not in values[group]]
        mistaken = [name for name in mistaken if not isinstance(top[name], str)]  # as in measure
        for name in mistaken:
            warnings.append(
                f"{name} does not reach the parameter of that name; set {group}.{name}."
            )
        ignored = _changed(
            parts[group].ignored_keys() & experiment.ignored_keys() - {*mistaken}, composed
        )
        idle += [_no_effect(name, group, config) for name in ignored]
    if experiment.delay >= experiment.rounds and "delay" not in experiment.schedule.ignored_keys():
        warnings.append(long_delay_warning(experiment.delay, experiment.rounds))
    config |= {name: value for name, value in top.items() if name not in ("out", "overwrite")}
    overrides = [f"{name}={format_value(value)}" for name, value in settings.items()]
    return ResolvedConfig(
        experiment, config, warnings + idle, idle, targets, composed.config_folder, overrides
    )


def long_delay_warning(delay: int, rounds: int) -> str:
    return (
        f"delay={delay} reaches past rounds={rounds}; "
        "feedback due after the last round never arrives."
    )


class ResolvedLearner(NamedTuple):
    option: str
    algo: Algorithm
    top: dict[str, Any]  # the top-level values
    warnings: list[str]


def resolve_learner(settings: Mapping[str, Any]) -> ResolvedLearner:
    """A learner outside any run."""
    config_files = ConfigFiles()
    composed = Composition(settings, config_files)
    left_over = composed.left_over()
    warnings = interpolate(composed.values, flatten(settings), config_files)
    algo, config = build_part("algo", composed.values["algo"], config_files.token)
    for name in left_over + _changed(algo.ignored_keys(), composed):
        warnings.append(_no_effect(name, "algo", {"algo": config}))
    top = parse_all(Experiment, composed.values)
    return ResolvedLearner(config["name"], cast(Algorithm, algo), top, warnings + algo.warnings())


def _changed(names: Iterable[str], composed: Composition) -> list[str]:
    """Those of these keys that were given a value other than their default."""
    given, defaults = composed.given, composed.defaults
    comparable = sorted(given.keys() & defaults.keys() & set(names) - set(GROUPS))
    return [
        name for name in comparable if format_value(given[name]) != format_value(defaults[name])
    ]


def _no_effect(name: str, group: str, config: dict[str, Any]) -> str:
    return f"{name} is ignored by {group}={config[group]['name']} with these settings."
