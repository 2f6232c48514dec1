"""Expand a suite's losses and delays, and the user's overrides, into named settings."""

import itertools
import os
from typing import Any

from nsm_bench.config.resolve import ResolvedConfig
from nsm_bench.errors import InputError
from nsm_bench.runner.sweeps.jobs import new_job
from nsm_bench.studies.study import Study
from nsm_bench.support.keys.settings import flatten, format_value

# From a name in the tables to the config keys that it sets.
NamedSettings = dict[str, dict[str, Any]]

NO_DELAY = {"schedule": "constant", "delay": 0}
_SAME_AT_ZERO = ("constant", "uniform", "heavy_tail", "by_size")  # all immediate at delay=0


def canonical_option(group: str, name: object, study: Study) -> str:
    """Return the option of a config group that matches `name` in any case, or else `name`."""
    options = {option.lower(): option for option in study.config_files.options(group)}
    return options.get(str(name).lower(), str(name))


def expand_options(group: str, listed: NamedSettings, study: Study) -> NamedSettings:
    """Return the named losses or schedules to run. `group` is "adversary" or "schedule".

    Options on the command line replace `listed`, which are the suite's. Each appears once for each
    combination of values of the swept keys that it uses, such as adversary.n=4,8.
    """
    given = [canonical_option(group, option, study) for option in study.take(group)]
    entries = {option: {group: option} for option in given}
    entries = entries or {str(name): flatten(keys) for name, keys in listed.items()}
    swept = [k for k, v in study.pending.items() if k.startswith(f"{group}.") and len(v) > 1]
    values = [study.take(key) for key in swept]
    names = [os.path.basename(str(value)) for each in values for value in each]
    shorten = os.path.basename if len(set(names)) == len(names) else str  # shortens paths
    settings: NamedSettings = {}
    for (name, keys), chosen in itertools.product(entries.items(), itertools.product(*values)):
        swept_values = dict(zip(swept, chosen, strict=True))
        # The command line takes precedence over the suite.
        inherited = {key: value for key, value in keys.items() if key not in study.pending}
        if resolved := _try_resolve(group, inherited | swept_values, study):
            swept_values = {k: v for k, v in swept_values.items() if not resolved.ignores(k)}
        texts = {key: shorten(format_value(value)) for key, value in swept_values.items()}
        suffixes = [f"{key.partition('.')[2]}={text}" for key, text in texts.items()]
        settings[" ".join([name, *suffixes])] = inherited | swept_values
    for key in swept:
        if not any(key in keys for keys in settings.values()):
            study.warnings.append(f"{key} is ignored by every run of this leaderboard.")
    return settings


def expand_horizons(losses: NamedSettings, study: Study) -> NamedSettings:
    """Return each loss at each horizon if the user gave several, as in rounds=1000,10000.

    A single horizon is left to pass through to every run, and does not appear in the names.
    """
    if len(study.pending.get("rounds", [])) < 2:
        return losses
    pairs = itertools.product(losses.items(), study.take_validated("rounds"))
    return {f"{name} rounds={T}": keys | {"rounds": T} for (name, keys), T in pairs}


def expand_delays(schedules: NamedSettings, delays: list[Any], study: Study) -> NamedSettings:
    """Return each schedule at each delay. One that sets or ignores `delay` appears once."""
    settings: NamedSettings = {}
    for delay, (name, keys) in itertools.product(delays, schedules.items()):
        resolved = _try_resolve("schedule", keys, study)
        if "delay" in keys or (resolved and resolved.ignores("delay")):
            settings[name] = keys
        elif format_value(delay) == "0" and keys.get("schedule") in _SAME_AT_ZERO:
            others = {key: v for key, v in keys.items() if key.split(".")[0] != "schedule"}
            settings[f"{name} 0" if others else "no delay"] = others | NO_DELAY
        else:
            settings[f"{name} {format_value(delay)}"] = keys | {"delay": delay}
    return settings


def check_no_key_is_dropped(losses: NamedSettings, delays: NamedSettings) -> None:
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
                    "the loss, or move that loss to a separate suite."
                )


def _as_choices(keys: dict[str, Any]) -> dict[str, str]:
    """Return the values as text, with a group's `_target_` in place of its option."""
    return {key.removesuffix("._target_"): format_value(keys[key]) for key in sorted(keys)}


def _try_resolve(group: str, keys: dict[str, Any], study: Study) -> ResolvedConfig | None:
    """Resolve a config with `keys` and the user's overrides for `group`, or return None."""
    given = {key: values[0] for key, values in study.pending.items() if key.startswith(f"{group}.")}
    of_the_group = {key for key in (*keys, *given) if key.startswith(f"{group}.")}
    return new_job(keys, given, study.config_files, of_the_group).resolved
