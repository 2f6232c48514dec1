"""Distinguish runs that were made with different versions of the code or of a data file."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from nsm_bench.storage.runs import Run
from nsm_bench.support.keys.settings import GROUPS
from nsm_bench.support.messages import warn


def assign_code_versions(runs: Sequence[Run]) -> list[Run]:
    """Number the versions of the code and data behind the runs, and warn if there are several.

    Return the runs with `Run.code` set, from 1 for the oldest version. A run keeps 0 if it depends
    on nothing that changed.
    """
    digests: dict[str, set[str]] = defaultdict(set)
    for run in runs:
        for name, digest in _source_digests(run).items():
            digests[name].add(digest)
    changed = [name for name in digests if len(digests[name]) > 1]
    if not changed:
        return list(runs)

    versions: list[dict[str, str]] = []
    version_of = {}
    for run in sorted(runs, key=lambda run: run.finish_time):
        if run_digests := {k: v for k, v in _source_digests(run).items() if k in changed}:
            version_of[run.folder] = _find_or_add_version(versions, run_digests)
    # A custom component also has one digest for all its files together, and older runs have only
    # that digest. The warning names the changed files, if known, instead of the component.
    files = {name for run in runs for name in run.summary.get("code", {})}.intersection(changed)
    component_names = {run.settings[g] for run in runs for g in GROUPS} if files else set()
    reported = [name for name in changed if name in files or name not in component_names]
    warn(
        f"These runs were made with different versions of {' and '.join(reported)}. The key "
        f"code distinguishes them, from 1 (the oldest) to {len(versions)}."
    )
    return [replace(run, code=version_of.get(run.folder, 0)) for run in runs]


def _source_digests(run: Run) -> dict[str, str]:
    """Return the digest of each piece of code or data that the run used, by name."""
    sources = run.summary.get("sources", {}) | run.summary.get("code", {})
    return {name: digest for name, digest in sources.items() if name != "numpy"}


def _find_or_add_version(versions: list[dict[str, str]], run_digests: dict[str, str]) -> int:
    """Return the number, from 1, of the first version that the run's digests do not contradict.

    The digests are added to that version. If they contradict every version, they become a new one.
    """
    for number, version in enumerate(versions, start=1):
        if all(version.get(name, digest) == digest for name, digest in run_digests.items()):
            version |= run_digests
            return number
    versions.append(run_digests)
    return len(versions)
