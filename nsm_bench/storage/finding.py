"""Looking for finished runs under a folder."""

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
    """The finished runs at any depth, and the folders of unfinished ones."""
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
            for link in filter(os.path.islink, (folder / each for each in subdirectories)):
                if not any(inner.is_relative_to(link.resolve()) for inner in (real, real_root)):
                    starts.append(link)
    return sorted(found.values(), key=lambda entry: str(entry[0]))


def finished_runs(roots: list[Path]) -> list[Run]:
    runs, unfinished = find_runs(roots)
    for folder in unfinished:
        warn(f"Skipping {folder}, which is unfinished.{_saved_seeds(folder)}")
    if not runs:
        raise InputError(f"There is no finished run under {' or '.join(map(str, roots))}.")
    return runs


def _saved_seeds(folder: Path) -> str:
    if not (checkpoint := read_checkpoint(folder)):
        return ""
    saved, requested = len(checkpoint["seeds"]), checkpoint["requested_repeats"]
    return f" {saved} of its {requested} seeds are saved; repeat its command to continue."


def sort_by_sweep_order(runs: Iterable[Run]) -> list[Run]:
    """As their values were listed. A run that its sweep's table lacks comes last."""

    @functools.cache
    def listed_in(folder: Path) -> dict[str, int]:
        with contextlib.suppress(OSError, ValueError, KeyError, csv.Error):
            return {row["folder"]: i for i, row in enumerate(read_rows(folder / SWEEP_CSV))}
        return {}

    def place(run: Run) -> tuple[float, int, float]:
        row = listed_in(run.folder.parent).get(run.folder.name, math.inf)
        return row, run.settings["delay"], -run.settings["step_scale"]

    return sorted(runs, key=place)
