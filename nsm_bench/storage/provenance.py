"""Runs that were made by different code, or on different data under one name."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from nsm_bench.storage.runs import Run
from nsm_bench.support.keys.settings import GROUPS
from nsm_bench.support.messages import warn


def assign_code_versions(runs: Sequence[Run]) -> list[Run]:
    """Those that rest on anything that changed get a number for their `code`, the oldest 1."""
    digests: dict[str, set[str]] = defaultdict(set)
    for run in runs:
        for name, digest in _made_by(run).items():
            digests[name].add(digest)
    changed = [name for name in digests if len(digests[name]) > 1]
    if not changed:
        return list(runs)

    versions: list[dict[str, str]] = []
    numbers = {}
    for run in sorted(runs, key=lambda run: run.finished):
        if own := {name: digest for name, digest in _made_by(run).items() if name in changed}:
            numbers[run.folder] = _number_among(versions, own)
    # A user's part has one digest for all its files. Older runs have only that one.
    files = [name for name in changed if any(name in run.summary.get("code", {}) for run in runs)]
    explained = {run.settings[g] for run in runs for g in GROUPS} if files else set()
    named = [name for name in changed if name in files or name not in explained]
    warn(
        f"These runs were made with different versions of {' and '.join(named)}. They are "
        f"told apart by the key code, from 1 (the oldest) to {len(versions)}."
    )
    return [replace(run, code=numbers.get(run.folder, 0)) for run in runs]


def _made_by(run: Run) -> dict[str, str]:
    sources = run.summary.get("sources", {}) | run.summary.get("code", {})
    return {name: digest for name, digest in sources.items() if name != "numpy"}


def _number_among(versions: list[dict[str, str]], own: dict[str, str]) -> int:
    """That of the first version which it does not contradict; that version then takes it in."""
    for number, version in enumerate(versions, start=1):
        if all(version.get(name, digest) == digest for name, digest in own.items()):
            version |= own
            return number
    versions.append(own)
    return len(versions)
