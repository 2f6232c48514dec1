"""Find the values in the YAML files that make a study differ from the one that we ship.

An *edit* is a value that differs from the shipped one, whichever file it comes from. `Study` treats
an edit like a typed override, and names its directory after both.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from nsm_bench.config.defaults import is_shipped, shipped_values
from nsm_bench.config.experiment import Experiment
from nsm_bench.config.file_values import read_file_values
from nsm_bench.config.hydra_files import DEFAULT_LIPSCHITZ, Choices, ConfigFiles
from nsm_bench.config.shorthands import is_config_group, split_choices
from nsm_bench.errors import InputError
from nsm_bench.support.keys.kinds import declared_keys
from nsm_bench.support.keys.settings import GROUPS, format_value

Settings = Mapping[str, Any]

_NOT_RESULTS = ("out", "overwrite", DEFAULT_LIPSCHITZ)  # the last acts through `lipschitz`


class FileValues(NamedTuple):
    """The values that the YAML files give to one run, and the edits among them, by dotted key."""

    values: dict[str, Any]
    edits: dict[str, Any]


class Edits(NamedTuple):
    """The edits in the files of a study's runs, by their effect on those runs."""

    uniform: dict[str, Any]  # the same in every run that has the key, just like a typed override
    labels: dict[str, str]  # for the directory's name; they cover every edit that has an effect
    effective: set[str]  # the keys that some run takes from an edit
    overridden: dict[str, Any]  # the edits that the study replaces in every run


def common_edits(overrides: Settings, files: ConfigFiles) -> dict[str, Any]:
    """Return the edited choices of components, and the top-level edits that hold for any choice."""
    choices = _choices_in({k: v for k, v in overrides.items() if k not in GROUPS}, files)
    values, edits = _compare(files, choices)
    common = {}
    for group in edits.keys() & GROUPS:
        has_a_file = edits[group] != "custom" and edits[group] in files.options(group)
        common[group] = edits[group] if has_a_file else values[f"{group}._target_"]
    if top_level := edits.keys() & declared_keys(Experiment):
        without_options = read_file_values(dict(choices) | dict.fromkeys(GROUPS, "custom"), files)
        common |= {key: edits[key] for key in top_level if without_options[key] == edits[key]}
    return dict(sorted(common.items()))


def read_edits(settings: Settings, defaults: Settings, files: ConfigFiles) -> FileValues:
    """Return the files' values and edits for a run with these settings, in a study's defaults.

    An experiment file among the `defaults` counts as a default too: an edit elsewhere beats it.
    """
    try:
        plain = _compare(files, _choices_in(settings, files))
        full = _compare(files, _choices_in({**defaults, **settings}, files))
    except InputError:
        return FileValues({}, {})  # the run's job reports the error
    return FileValues(full.values, plain.edits | full.edits)


def as_overrides(edits: Settings) -> dict[str, Any]:
    """Return the edits that can be given as overrides: not choices, targets or extra keys."""
    return {
        key: value
        for key, value in edits.items()
        if key in declared_keys(Experiment)
        or (key.partition(".")[0] in GROUPS and key.partition(".")[2] not in ("", "_target_"))
    }


def classify_edits(cases: Sequence[Settings], defaults: Settings, files: ConfigFiles) -> Edits:
    """Work out which edits reach the runs. Each case holds everything that overrides the files.

    An edit that reaches only some of the runs with its key is labelled with their option, as in
    dbagd.q=0.5, because typing algo.q=0.5 would change other learners too.
    """
    runs = [(case, read_edits(case, defaults, files)) for case in cases]
    result = Edits({}, {}, set(), {})
    for key, value in {k: v for _, run in runs for k, v in run.edits.items()}.items():
        reached = [run for case, run in runs if key in run.edits and key not in case]
        if not reached:
            result.overridden[key] = value
            continue
        result.effective.add(key)
        texts = {format_value(run.edits[key]) for run in reached}
        if len(texts) == 1 and len(reached) == sum(key in run.values for _, run in runs):
            result.uniform[key], result.labels[key] = value, texts.pop()
            continue
        group, _, name = key.partition(".")
        if group not in GROUPS or not name:  # only an adversary's file sets top-level keys
            group, name = "adversary", key
        for run in reached:
            result.labels[f"{run.values[group]}.{name}"] = format_value(run.edits[key])
    return result


def _choices_in(settings: Settings, files: ConfigFiles) -> tuple[tuple[str, str], ...]:
    """Return the option that the settings choose for each config group, in a hashable form."""
    choosing = {
        key: value
        for key, value in settings.items()
        if key.endswith("._target_") or is_config_group(key, files)
    }
    return tuple(sorted(split_choices(choosing, files)[0].items()))


@functools.cache
def _compare(files: ConfigFiles, chosen: tuple[tuple[str, str], ...]) -> FileValues:
    """Compare the files' values for these choices with the shipped ones. The result is shared."""
    choices: Choices = dict(chosen)
    values = compared = read_file_values(choices, files)
    # The user's options have no shipped values. Their names alone make the study a variant.
    if unshipped := {g: "custom" for g in GROUPS if not is_shipped(g, values[g])}:
        compared = read_file_values({**choices, **unshipped}, files)
    shipped = shipped_values(compared, choices.get("experiment"))
    skipped = {*_NOT_RESULTS, *choices}
    skipped |= {f"{group}._target_" for group in GROUPS if compared[group] == "custom"}
    edits = {
        key: value
        for key, value in (compared | {group: values[group] for group in GROUPS}).items()
        if key not in skipped
        and (key not in shipped or format_value(value) != format_value(shipped[key]))
    }
    return FileValues(values, edits)
