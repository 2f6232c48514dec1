"""Find the finished runs under a folder."""

import contextlib
import csv
import functools
import math
import os
from collections import deque
from collections.abc import Iterable
from pathlib import Path

from nsm_bench.errors import InputError
from nsm_bench.storage.checkpoint import read_checkpoint
from nsm_bench.storage.files import read_rows
from nsm_bench.storage.runs import Run
from nsm_bench.storage.summary import LOCK_FILE, REGRET_CSV, SWEEP_CSV, is_finished, read_summary
from nsm_bench.support.messages import warn


def find_runs(roots: Iterable[Path]) -> tuple[list[Run], list[Path]]:
    """Return the finished runs at any depth under the roots, and the folders of unfinished runs."""
    runs, unfinished = {}, []
    for root in roots:
        if not root.is_dir():
            raise InputError(f"{root} is not a folder.")
        for folder, files in walk_following_links(root):
            if is_finished(folder):
                runs[folder.resolve()] = Run(folder, read_summary(folder))
            elif any(file == LOCK_FILE or file.startswith(REGRET_CSV) for file in files):
                unfinished.append(folder)
    return list(runs.values()), unfinished


def walk_following_links(root: Path) -> list[tuple[Path, list[str]]]:
    """Return each directory at or below `root` once, with the names of its files.

    Links are followed last, so a directory that is really below `root` keeps that path.
    A link to a directory that contains the link itself, or `root`, is a cycle and is ignored.
    """
    found: dict[Path, tuple[Path, list[str]]] = {}
    starts, real_root = deque([root]), root.resolve()
    while starts:
        for name, subdirectories, files in os.walk(starts.popleft()):
            folder = Path(name)
            if (real := folder.resolve()) in found:
                subdirectories.clear()
                continue
            found[real] = folder, files
            subdirectories.sort()
            for link in filter(os.path.islink, (folder / child for child in subdirectories)):
                if not any(inner.is_relative_to(link.resolve()) for inner in (real, real_root)):
                    starts.append(link)
    return sorted(found.values(), key=lambda entry: str(entry[0]))


def load_finished_runs(roots: list[Path]) -> list[Run]:
    """Return the finished runs under the roots. Warn of unfinished runs; raise if none is found."""
    runs, unfinished = find_runs(roots)
    for folder in unfinished:
        warn(f"Skipping {folder}, which is unfinished.{_describe_saved_seeds(folder)}")
    if not runs:
        raise InputError(f"There is no finished run under {' or '.join(map(str, roots))}.")
    return runs


def _describe_saved_seeds(folder: Path) -> str:
    """Return a sentence on how many seeds the folder's checkpoint holds, or "" if it has none."""
    if not (checkpoint := read_checkpoint(folder)):
        return ""
    saved, requested = len(checkpoint["seeds"]), checkpoint["requested_repeats"]
    return f" {saved} of its {requested} seeds are saved; repeat its command to continue."


def sort_by_sweep_order(runs: Iterable[Run]) -> list[Run]:
    """Sort the runs in the order of the rows of their sweep.csv.

    Runs that no sweep.csv lists come last, by increasing delay and then by decreasing step_scale.
    """

    @functools.cache
    def row_numbers(folder: Path) -> dict[str, int]:
        """Map each run's folder name to its row in this folder's sweep.csv, if there is one."""
        with contextlib.suppress(OSError, ValueError, KeyError, csv.Error):
            return {row["folder"]: i for i, row in enumerate(read_rows(folder / SWEEP_CSV))}
        return {}

    def sort_key(run: Run) -> tuple[float, int, float]:
        row = row_numbers(run.folder.parent).get(run.folder.name, math.inf)
        return row, run.settings["delay"], -run.settings["step_scale"]

    return sorted(runs, key=sort_key)
