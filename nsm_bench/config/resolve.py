"""Settings such as {"algo": "dbagd", "adversary.k": 3}, merged with conf/ and checked."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from nsm_bench.config.catalogue import Catalogue
from nsm_bench.config.targets import build_part, built_in_keys, keys_for
from nsm_bench.errors import InputError, suggestion
from nsm_bench.experiment import Experiment
from nsm_bench.keys.kinds import keys_of, parse_all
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


def resolve(settings: Mapping[str, Any], catalogue: Catalogue) -> Resolved:
    choices, given = _split_choices(settings, catalogue)
    values = catalogue.defaults(choices)
    left_over = _merge(values, given)
    _interpolate(values)

    top = parse_all(Experiment, values)
    parts: dict[str, Any] = {}
    config: dict[str, Any] = {}
    for group in GROUPS:
        parts[group], config[group] = build_part(group, values[group])
    warnings = [_no_effect(name, name.partition(".")[0], config) for name in left_over]

    if not parts["algo"].handles_delay and (
        top["delay"] or type(parts["schedule"]) is not Constant
    ):
        delayed = "dbagd" if parts["algo"].bandit else "doagd"
        warnings.append(
            f"algo={config['algo']['name']} always gets immediate feedback, so the delay is "
            f"recorded as 0; algo={delayed} is its delayed form."
        )
        top["delay"], parts["schedule"], config["schedule"] = 0, Constant(), {"name": "constant"}
    experiment = Experiment(**parts, **top)

    for group in GROUPS:
        warnings += parts[group].notices()
        for name in sorted(parts[group].ignored() & given.keys()):
            warnings.append(_no_effect(name, group, config))
    if experiment.delay >= experiment.rounds and "delay" not in experiment.schedule.ignored():
        warnings.append(
            f"delay={experiment.delay} reaches past rounds={experiment.rounds}; "
            "feedback due after the last round never arrives."
        )
    config |= {name: value for name, value in top.items() if name not in ("out", "overwrite")}
    return Resolved(experiment, config, warnings)


def is_verbatim(name: str) -> bool:
    """Whether the key holds a path or a column's name."""
    group, _, short = name.rpartition(".")
    keys = built_in_keys(group) if group in GROUPS else keys_of(Experiment)
    return short in keys and keys[short]["kind"].verbatim


def _split_choices(
    settings: Mapping[str, Any], catalogue: Catalogue
) -> tuple[dict[str, str], dict[str, Any]]:
    """Separate the choice of YAML files from the values that go on top of them."""
    choices, given = {}, flatten(settings)
    for group in (*GROUPS, "experiment"):
        if group in given:
            choice, options = given.pop(group), catalogue.options(group)
            by_lower_case = {option.lower(): option for option in options}
            if str(choice).lower() in by_lower_case:
                choices[group] = by_lower_case[str(choice).lower()]
            elif group in GROUPS and (
                callable(choice) or re.fullmatch(r"\w+\.[\w.]+", str(choice))
            ):
                given.setdefault(f"{group}._target_", choice)
            else:
                raise InputError(
                    f"{group}={as_typed(choice)} is not allowed: "
                    f"expected one of {', '.join(options)}.{suggestion(str(choice), options)}"
                )
        if f"{group}._target_" in given:
            choices[group] = "custom"
    return choices, given


def _merge(values: dict[str, Any], given: dict[str, Any]) -> list[str]:
    """Put the given values in place, and return the keys that belong to options not chosen."""
    known = {*keys_of(Experiment), *GROUPS}
    for group in GROUPS:
        values[group]["_target_"] = given.pop(f"{group}._target_", values[group].get("_target_"))
        known |= {f"{group}.{name}" for name in keys_for(group, values[group]["_target_"], given)}

    left_over = []
    for name in [*given, *(values.keys() - known)]:
        group, _, short = name.partition(".")
        if name in known:
            (values[group] if short else values)[short or name] = given[name]
        elif group in GROUPS and short in built_in_keys(group):
            left_over.append(name)
        else:
            raise InputError(_unknown_key(name, known))
    return left_over


def _interpolate(values: dict[str, Any]) -> None:
    """Fill in references such as ${rounds}."""
    flat = flatten(values)
    plain = {name: v for name, v in flat.items() if isinstance(v, str | int | float)}
    for name, value in plain.items():
        if "${" in str(value) and not is_verbatim(name):
            try:
                config = OmegaConf.create({group: {} for group in GROUPS})
                for other in plain.keys() - GROUPS:
                    OmegaConf.update(config, other, plain[other])
                group, _, short = name.rpartition(".")
                (values[group] if group else values)[short] = OmegaConf.select(config, name)
            except OmegaConfBaseException as error:
                raise InputError(f"{name}={value}: {str(error).splitlines()[0]}") from None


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
