"""The losses and delays of a suite, varied as the user asks. Each setting is played once."""

import itertools
import os
from typing import Any

from nsm_bench.config.resolve import ResolvedConfig
from nsm_bench.errors import InputError
from nsm_bench.runner.sweeps.jobs import new_job
from nsm_bench.studies.study import Study
from nsm_bench.support.keys.settings import flatten, format_value

Named = dict[str, dict[str, Any]]

NO_DELAY = {"schedule": "constant", "delay": 0}
_SAME_AT_ZERO = ("constant", "uniform", "heavy_tail", "by_size")


def spelled_as_ours(group: str, name: object, study: Study) -> str:
    options = {option.lower(): option for option in study.config_files.options(group)}
    return options.get(str(name).lower(), str(name))


def varied(group: str, listed: Named, study: Study) -> Named:
    """The user's options or else the suite's, once for each value of the swept keys they use."""
    typed = [spelled_as_ours(group, option, study) for option in study.take(group)]
    entries = {option: {group: option} for option in typed}
    entries = entries or {str(name): flatten(keys) for name, keys in listed.items()}
    swept = [k for k, v in study.given.items() if k.startswith(f"{group}.") and len(v) > 1]
    values = [study.take(key) for key in swept]
    names = [os.path.basename(str(value)) for own in values for value in own]
    brief = os.path.basename if len(set(names)) == len(names) else str  # for paths
    found: Named = {}
    for (name, keys), chosen in itertools.product(entries.items(), itertools.product(*values)):
        own = dict(zip(swept, chosen, strict=True))
        # A value that the user typed beats the suite's.
        kept = {key: value for key, value in keys.items() if key not in study.given}
        if resolved := _tried(group, kept | own, study):
            own = {key: value for key, value in own.items() if not resolved.ignores(key)}
        words = [
            f"{key.partition('.')[2]}={brief(format_value(value))}" for key, value in own.items()
        ]
        found[" ".join([name, *words])] = kept | own
    for key in swept:
        if not any(key in keys for keys in found.values()):
            study.warnings.append(f"{key} is ignored by every run of this leaderboard.")
    return found


def at_each_delay(schedules: Named, delays: list[Any], study: Study) -> Named:
    """Return each schedule at each delay. One that sets or ignores `delay` appears once."""
    settings: Named = {}
    for delay, (name, keys) in itertools.product(delays, schedules.items()):
        resolved = _tried("schedule", keys, study)
        if "delay" in keys or (resolved and resolved.ignores("delay")):
            settings[name] = keys
        elif format_value(delay) == "0" and keys.get("schedule") in _SAME_AT_ZERO:
            others = {key: value for key, value in keys.items() if _group_of(key) != "schedule"}
            settings[f"{name} 0" if others else "no delay"] = others | NO_DELAY
        else:
            settings[f"{name} {format_value(delay)}"] = keys | {"delay": delay}
    return settings


def check_no_key_is_dropped(losses: Named, delays: Named) -> None:
    """Refuse a key of a loss or a schedule that another part of the suite would override."""
    for kind, entries in (("loss", losses), ("schedule", delays)):
        for name, keys in entries.items():
            if "algo" in _as_choices(keys):
                raise InputError(
                    f"The suite's {kind} {name!r} sets algo, but every learner runs in every "
                    "setting. List the learners under algos."
                )
    for (loss, loss_keys), (delay, delay_keys) in itertools.product(losses.items(), delays.items()):
        of_the_delay = _as_choices(delay_keys)
        for key, value in _as_choices(loss_keys).items():
            is_shared = key in of_the_delay or key in ("schedule", "delay")
            if is_shared and value != of_the_delay.get(key):
                raise InputError(
                    f"The suite's loss {loss!r} sets {key}={value}, but every loss also runs "
                    f"under the delay setting {delay!r}, which overrides it. Remove {key} from "
                    "the loss, or give that loss a suite of its own."
                )


def _as_choices(keys: dict[str, Any]) -> dict[str, str]:
    """Return the values as text, with a group's `_target_` in place of its option."""
    return {key.removesuffix("._target_"): format_value(keys[key]) for key in sorted(keys)}


def _group_of(key: str) -> str:
    return key.partition(".")[0]


def _tried(group: str, keys: dict[str, Any], study: Study) -> ResolvedConfig | None:
    """A run with just these keys, and those of the group that the user has typed."""
    typed = {key: values[0] for key, values in study.given.items() if key.startswith(f"{group}.")}
    of_the_group = {key for key in (*keys, *typed) if key.startswith(f"{group}.")}
    return new_job(keys, typed, study.config_files, of_the_group).resolved
