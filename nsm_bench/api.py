"""An experiment in one call, and stored results in another."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.resolve import ResolvedConfig, resolve
from nsm_bench.config.resource_estimates import FEWER_ROWS_ADVICE, check_memory, csv_bytes
from nsm_bench.game.hindsight import ProgressCallback
from nsm_bench.game.regret import RegretRows
from nsm_bench.runner.run_directory import run_into_directory
from nsm_bench.runner.seed_loop import run_single
from nsm_bench.runner.seed_result import summarise
from nsm_bench.storage.files import results_folder
from nsm_bench.storage.regret_csv import to_batch
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.storage.state_csv import join_columns, state_batch
from nsm_bench.storage.summary import REGRET_CSV, STATE_CSV
from nsm_bench.support.keys.recording import RecordedRounds
from nsm_bench.support.keys.settings import ComponentChoice, format_value
from nsm_bench.support.messages import warn
from nsm_bench.support.progress import rounds_progress_bar
from nsm_bench.support.resources import require_memory
from nsm_bench.support.threads import RUN_LOCK


def run(
    algo: ComponentChoice | None = None,
    adversary: ComponentChoice | None = None,
    schedule: ComponentChoice | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Run an experiment and return the rows of its regret.csv, and of any state.csv beside them.

    The keywords and their defaults are the command line's. A part is a name, your own class or
    function, or a dictionary of its keys with either of those under "name":

        run("dbagd", {"name": "sparse_learning", "n": 20}, delay=500, repeats=10)

    `attrs` of the result holds "config", "columns", "read", "seeds" and "warnings" of summary.json.
    Nothing is written unless `out` is given. Bad settings raise `InputError`.
    Calls from several threads run one after the other.
    """
    parts = {"algo": algo, "adversary": adversary, "schedule": schedule}
    with RUN_LOCK:
        table, summary = _run({k: v for k, v in parts.items() if v is not None} | settings)
    warn(*summary["warnings"])
    frame = table.to_pandas()
    frame.attrs = {
        name: summary[name] for name in ("config", "columns", "read", "seeds", "warnings")
    }
    return frame


def _run(settings: dict[str, Any]) -> tuple[pa.Table, dict[str, Any]]:
    resolved = resolve(settings, ConfigFiles())
    experiment = resolved.experiment
    check_memory(experiment)
    require_memory(2 * csv_bytes(experiment), "The DataFrame", FEWER_ROWS_ADVICE)

    with rounds_progress_bar(experiment.rounds * experiment.repeats) as progress:
        if experiment.out:
            with results_folder(experiment.out) as folder:
                summary, _ = run_into_directory(folder, resolved, progress)
            table = Run(folder, summary).table()
        else:
            table, summary = _in_memory(resolved, progress)
    return table, summary


def _in_memory(
    resolved: ResolvedConfig, progress: ProgressCallback
) -> tuple[pa.Table, dict[str, Any]]:
    pieces = []

    def record(rows: RegretRows) -> None:
        piece = pa.table(to_batch(rows))
        pieces.append(join_columns(piece, pa.table(state_batch(rows))) if rows.state else piece)

    results = run_single(resolved.experiment, record, progress)
    summary = summarise(resolved.experiment, resolved.config, resolved.warnings, results)
    return pa.concat_tables(pieces, promote_options="default"), summary


def load(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """The rows of every finished run at or below the folder.

    There is a column for each key that differs between the runs, and one named "folder" if that
    is all that tells two of them apart.
    """
    root = Path(folder).expanduser()
    runs = RunSet.under([root])
    warn(*_uneven_rounds(runs))
    files = [run.folder / name for run in runs for name in (REGRET_CSV, STATE_CSV)]
    size = sum(file.stat().st_size for file in files if file.exists())
    require_memory(3 * size, "The DataFrame", "load a folder further down")
    keys = [key for key in dict.fromkeys(k for run in runs for k in run.settings) if key != "seed"]
    values = {key: [_cell(run, key) for run in runs] for key in keys}
    if len({str(run.settings) for run in runs}) < len(runs):
        values["folder"] = [os.path.relpath(run.folder, root) for run in runs]
    tables = [run.table() for run in runs]
    frame = pa.concat_tables(tables, promote_options="default").to_pandas()
    run_of_row = np.repeat(np.arange(len(runs)), [len(table) for table in tables])
    for key, own in values.items():
        if len(set(own)) > 1:
            name = f"{key} (setting)" if key in frame else key  # a diagnostic may be called eta
            frame[name] = pd.Series(own).array.take(run_of_row)
    return frame


def _uneven_rounds(runs: RunSet) -> list[str]:
    """The parts of one run may have recorded different rounds, and a mean by round would jump."""
    messages = []
    for run in runs.joined():
        recordings = {RecordedRounds.of(part.settings) for part in run.parts}
        if len(recordings) > 1:
            every = math.lcm(*(recording.every for recording in recordings))
            last = run.settings["rounds"]
            kept = f'frame["round"] % {every} == 0'
            kept = f'({kept}) | (frame["round"] == {last})' if last % every else kept
            messages.append(
                "Some seeds have rows in more rounds than others, so a mean by round would jump. "
                f"To keep the rounds that all seeds have, use frame[{kept}]."
            )
    return list(dict.fromkeys(messages))


def _cell(run: Run, key: str) -> Any:
    """A list becomes text, so that it can be grouped by."""
    value = run.settings.get(key)
    return format_value(value) if isinstance(value, list | dict) else value
