"""Settings such as {"algo": "dbagd", "adversary.k": 3}, merged with conf/ and checked."""

import difflib
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Any, cast

from nsm_bench.config.catalogue import Catalogue
from nsm_bench.config.interpolation import interpolate
from nsm_bench.config.targets import build_part, built_in_keys, keys_for, locate, parameters_of
from nsm_bench.custom.base import reserved_name
from nsm_bench.errors import InputError, suggestion
from nsm_bench.experiment import Experiment
from nsm_bench.game.algorithm import Algorithm
from nsm_bench.keys.kinds import PATH, keys_of, parse, parse_all
from nsm_bench.keys.part import Part
from nsm_bench.keys.settings import GROUPS, as_typed, flatten
from nsm_bench.schedules import Constant

# The paper's symbols and other likely guesses, which no spelling check would find.
_MEANT = {
    "t": "rounds",
    "horizon": "rounds",
    "d": "delay",
    "l": "lipschitz",
    "eta": "step_scale",
    "lr": "step_scale",
    "mu": "algo.q",
    "seeds": "repeats",
    "learner": "algo",
    "algorithm": "algo",
    "loss": "adversary",
    "lambda": "adversary.lam",
}


@dataclass(frozen=True)
class Resolved:
    experiment: Experiment
    config: dict[str, Any]  # what summary.json records; it leaves out where results go
    warnings: list[str]
    idle: list[str]  # those of them that are about a key without effect
    targets: dict[str, str]  # by group, for options that exist only in the user's files
    config_folder: str | None  # hydra.output_subdir
    overrides: list[str]  # the settings, as Hydra's callbacks expect them

    def ignores(self, key: str) -> bool:
        lacking = key.partition(".")[0] in GROUPS and key not in flatten(self.config)
        return lacking or any(key in part.ignored() for part in self.experiment.parts)

    def repeatable(self) -> dict[str, Any]:
        """The config, in a form that needs none of the user's YAML files."""
        return self.config | {g: self.config[g] | {"_target_": t} for g, t in self.targets.items()}


def resolve(
    settings: Mapping[str, Any], catalogue: Catalogue, elsewhere: Container[str] = ()
) -> Resolved:
    """`elsewhere` holds keys that other jobs of the same sweep take, and this one may lack."""
    values, given, plain = _composed(settings, catalogue)
    config_folder = given.pop("hydra.output_subdir", ".hydra")
    left_over = _merge(values, given, elsewhere)
    warnings = interpolate(values, flatten(settings), catalogue)

    top = parse_all(Experiment, values)
    parts: dict[str, Any] = {}
    config: dict[str, Any] = {}
    for group in GROUPS:
        parts[group], config[group] = build_part(group, values[group], catalogue.token)
    idle = [_no_effect(name, name.partition(".")[0], config) for name in left_over]
    targets = {
        group: values[group]["_target_"]
        for group in GROUPS
        if values[group]["name"] not in Catalogue().options(group)
    }

    if not parts["algo"].handles_delay and (
        top["delay"] or type(parts["schedule"]) is not Constant
    ):
        delayed = "dbagd" if parts["algo"].bandit else "doagd"
        warnings.append(
            f"algo={config['algo']['name']} always gets immediate feedback, so the delay is "
            f"recorded as 0; algo={delayed} is its delayed form."
        )
        top["delay"], parts["schedule"], config["schedule"] = 0, Constant(), {"name": "constant"}
        targets.pop("schedule", None)
    experiment = Experiment(**parts, **top)

    for group in GROUPS:
        warnings += parts[group].notices()
        own = parameters_of(group, locate(group, values[group]["_target_"]))
        for name in sorted(own.keys() & given.keys() - values[group].keys()):
            warnings.append(
                f"{name} does not reach the parameter of that name; set {group}.{name}."
            )
        idle += [_no_effect(name, group, config) for name in _idle(parts[group], given, plain)]
    if experiment.delay >= experiment.rounds and "delay" not in experiment.schedule.ignored():
        warnings.append(
            f"delay={experiment.delay} reaches past rounds={experiment.rounds}; "
            "feedback due after the last round never arrives."
        )
    config |= {name: value for name, value in top.items() if name not in ("out", "overwrite")}
    overrides = [f"{name}={as_typed(value)}" for name, value in settings.items()]
    return Resolved(experiment, config, warnings + idle, idle, targets, config_folder, overrides)


def resolve_learner(settings: Mapping[str, Any]) -> tuple[Algorithm, dict[str, Any], list[str]]:
    """A learner outside any run: its algorithm, the top-level values, and warnings."""
    catalogue = Catalogue()
    values, given, plain = _composed(settings, catalogue)
    left_over = _merge(values, given, ())
    warnings = interpolate(values, flatten(settings), catalogue)
    algo, config = build_part("algo", values["algo"], catalogue.token)
    for name in left_over + _idle(algo, given, plain):
        warnings.append(_no_effect(name, "algo", {"algo": config}))
    return cast(Algorithm, algo), parse_all(Experiment, values), warnings + algo.notices()


def _composed(settings: Mapping[str, Any], catalogue: Catalogue) -> tuple[dict[str, Any], ...]:
    """The chosen options' default values, the values given, and those defaults by dotted key."""
    choices, given = _with_files(flatten(settings), catalogue)
    values = catalogue.defaults(choices)
    return values, given, flatten(values)


def _idle(part: Part, given: dict[str, Any], plain: dict[str, Any]) -> list[str]:
    """The keys that were changed although the part ignores them."""
    ignored = sorted(part.ignored() & given.keys() & plain.keys())
    return [name for name in ignored if as_typed(given[name]) != as_typed(plain[name])]


def chosen_values(settings: Mapping[str, Any], catalogue: Catalogue) -> dict[str, Any]:
    """The values before they are checked."""
    values, given, _ = _composed(settings, catalogue)
    _merge(values, given, ())
    return values


def chosen_folder(settings: Mapping[str, Any], catalogue: Catalogue) -> str | None:
    """`out` alone, for settings that need not make a run together."""
    experiment = {key: settings[key] for key in settings.keys() & {"experiment"}}
    values = catalogue.defaults({})
    for key, value in (_with_files(experiment, catalogue)[1] | dict(settings)).items():
        group, _, short = key.partition(".")
        if group in GROUPS:
            values[group][short or "name"] = value
        else:
            values[key] = value
    interpolate(values, dict(settings), catalogue)
    return cast(str | None, parse("out", PATH, values["out"]))


def keys_taken(settings: Mapping[str, Any], catalogue: Catalogue) -> set[str]:
    values, given, _ = _composed(settings, catalogue)
    return _known(values, given)


def _with_files(
    typed: dict[str, Any], catalogue: Catalogue
) -> tuple[dict[str, str], dict[str, Any]]:
    """The options chosen and the values on top of them. What was typed beats the user's files."""
    choices, given = _split_choices(typed, catalogue)
    experiment = {key: choices[key] for key in choices.keys() & {"experiment"}}
    # An option brings values of its own, so the files are composed again with the final choices.
    choices = _split_choices(catalogue.written(experiment), catalogue)[0] | choices
    named, written = _split_choices(catalogue.written(choices), catalogue)
    # A file's values for an option that it names do not carry over to another.
    replaced = {group for group in named if named[group] != choices.get(group)}
    kept = {key: value for key, value in written.items() if key.partition(".")[0] not in replaced}
    return {group: choices[group] for group in GROUPS if group in choices}, kept | given


def _split_choices(
    settings: Mapping[str, Any], catalogue: Catalogue
) -> tuple[dict[str, str], dict[str, Any]]:
    """Separate the choice of YAML files from the values that go on top of them."""
    choices, given = {}, dict(settings)
    for group in (*GROUPS, "experiment"):
        target = f"{group}._target_"
        if group in given:
            choice, options = given.pop(group), catalogue.options(group)
            by_lower_case = {option.lower(): option for option in options}
            if str(choice).lower() in by_lower_case:
                choices[group] = by_lower_case[str(choice).lower()]
            elif group in GROUPS and (
                callable(choice) or re.fullmatch(r"\w+\.[\w.]+", str(choice))
            ):
                given.setdefault(target, choice)
            elif target in given:  # a saved config, away from the file that gave it this name
                given[group] = choice
            else:
                raise InputError(
                    f"{group}={as_typed(choice)} is not allowed: "
                    f"expected one of {', '.join(options)}.{suggestion(str(choice), options)}"
                )
        if target in given:
            choices[group] = "custom"
    return choices, given


def _merge(values: dict[str, Any], given: dict[str, Any], elsewhere: Container[str]) -> list[str]:
    """Put the given values in place, and return the keys that belong to options not chosen."""
    known, left_over = _known(values, given), []
    for name in [*given, *(values.keys() - known)]:
        group, _, short = name.partition(".")
        if name in GROUPS:
            values[name]["name"] = given[name]
        elif name in known:
            (values[group] if short else values)[short or name] = given[name]
        elif group in GROUPS and short == "name":
            raise InputError(reserved_name(group))
        elif name in elsewhere or (group in GROUPS and short in built_in_keys(group)):
            left_over.append(name)
        else:
            raise InputError(_unknown_key(name, known))
    return left_over


def _known(values: dict[str, Any], given: dict[str, Any]) -> set[str]:
    known = {*keys_of(Experiment), *GROUPS}
    for group in GROUPS:
        values[group]["_target_"] = given.pop(f"{group}._target_", values[group].get("_target_"))
        known |= {f"{group}.{name}" for name in keys_for(group, values[group]["_target_"], given)}
    return known


def _no_effect(name: str, group: str, config: dict[str, Any]) -> str:
    return f"{name} is ignored by {group}={config[group]['name']} with these settings."


def _unknown_key(name: str, known: set[str]) -> str:
    short = name.rpartition(".")[2].lower()
    same_ending = sorted(key for key in known if key.rpartition(".")[2] == short)
    close = same_ending or difflib.get_close_matches(
        name.lower(), known - {name.partition(".")[0]}, n=1, cutoff=0.7
    )
    meant = _MEANT.get(short) if not same_ending and short in _MEANT else next(iter(close), None)
    prefix = name.partition(".")[0] + "." if name.partition(".")[0] in GROUPS else ""
    allowed = sorted(key for key in known if key.rpartition(".")[0] == prefix.rstrip("."))
    hint = f" Did you mean {meant}?" if meant else ""
    return f"Unknown key {name}.{hint} Allowed here: {', '.join(allowed) or 'none'}."
