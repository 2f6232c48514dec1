"""The functions `run`, which runs one experiment, and `load`, which reads stored results."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np
import pandas as pd
import pyarrow as pa

from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.resolve import ResolvedConfig, resolve
from nsm_bench.config.resource_estimates import FEWER_ROWS_ADVICE, check_memory, estimate_csv_bytes
from nsm_bench.game.hindsight import ProgressCallback
from nsm_bench.game.regret import RegretRows
from nsm_bench.runner.run_directory import run_into_directory
from nsm_bench.runner.seed_loop import run_single
from nsm_bench.runner.seed_result import summarise_run
from nsm_bench.storage.files import results_folder
from nsm_bench.storage.regret_csv import to_batch
from nsm_bench.storage.run_set import RunSet
from nsm_bench.storage.runs import Run
from nsm_bench.storage.state_csv import join_columns, to_state_batch
from nsm_bench.storage.summary import REGRET_CSV, STATE_CSV
from nsm_bench.support.arrays import Floats
from nsm_bench.support.keys.recording import RecordedRounds
from nsm_bench.support.keys.settings import ComponentChoice, format_value
from nsm_bench.support.messages import warn
from nsm_bench.support.processes import RUN_LOCK
from nsm_bench.support.progress import rounds_progress_bar
from nsm_bench.support.resources import require_memory

_SUMMARY_FIELDS = ("config", "columns", "read", "seeds", "warnings")  # copied to the frame's attrs


class RunSettings(TypedDict, total=False):
    """The top-level config keys, declared so that editors and type checkers see them in `run`."""

    experiment: str | None
    delay: int
    rounds: int
    step_scale: float
    eta: float | Literal["auto"]
    mu: float | Literal["auto"]
    lipschitz: float | Literal["auto"]
    init: float | Sequence[float] | Floats | Literal["random"]
    seed: int
    repeats: int
    record_every: int
    record_early: bool
    record_state: bool
    alpha: float | Literal["auto", "measure"]
    beta: float | Literal["auto", "measure"]
    comparator: Sequence[int] | Literal["best"]
    comparator_every: int
    exact_up_to: int
    out: str | os.PathLike[str] | None
    overwrite: bool


@overload
def run(
    algo: ComponentChoice | None = None,
    adversary: ComponentChoice | None = None,
    schedule: ComponentChoice | None = None,
    **settings: Unpack[RunSettings],
) -> pd.DataFrame: ...


# This form accepts any call that unpacks a dictionary, as dotted keys require. A type checker
# assumes that the dictionary supplies `_unpacked`, so it still rejects a misspelt plain keyword.
@overload
def run(
    algo: Any = None,
    adversary: Any = None,
    schedule: Any = None,
    *,
    _unpacked: Any,
    **settings: Any,
) -> pd.DataFrame: ...


def run(
    algo: ComponentChoice | None = None,
    adversary: ComponentChoice | None = None,
    schedule: ComponentChoice | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Run a learner against a sequence of losses with delayed feedback, and return its regret.

    The keywords and their defaults are the config keys of the command line. No file is written
    unless `out` is given.

    Parameters
    ----------
    algo : str, class or dict, default "doagd"
        The learner: a built-in name, a class of your own, or a dictionary of its config keys with
        either of those under ``"name"``.
    adversary : str, callable or dict, default "sparse_learning"
        The losses, in the same forms. A custom loss is a function ``f(t, S)``.
    schedule : str, callable or dict, default "constant"
        The delays, in the same forms. A custom schedule is a function of the round t.
    delay : int, default 0
        The delay in rounds. It is the maximum under the schedules ``"uniform"`` and ``"by_size"``,
        and the mean under ``"heavy_tail"``.
    rounds : int, default 10000
        The horizon T.
    seed : int, default 0
        The first seed.
    repeats : int, default 1
        The number of seeds to run: `seed`, `seed` + 1, and so on.
    out : str or path-like, optional
        A folder in which to store the results as well.
    **settings
        Any key under Other Parameters, or a dotted key such as ``**{"adversary.n": 20}``.

    Returns
    -------
    pandas.DataFrame
        The rows of regret.csv, one for each seed and recorded round, with the columns of state.csv
        if `record_state` is true. Its ``attrs`` holds the fields ``"config"``, ``"columns"``,
        ``"read"``, ``"seeds"`` and ``"warnings"`` of summary.json.

    Other Parameters
    ----------------
    experiment : str, optional
        The name of a preset in conf/experiment.
    step_scale : float, default 1
        A factor on the step size η.
    eta, mu : float or "auto", default "auto"
        The step size η of a built-in learner, and the exploration rate μ. By default each comes
        from the learner's formula.
    lipschitz : float or "auto"
        The constant L in the step sizes, where ``"auto"`` measures it. The default depends on
        the adversary.
    init : "random", float or sequence of float, default "random"
        The starting point in [0, 1]^n. A single number is used for every element.
    record_every : int, default 1
        Record a row every so many rounds, and for the last round.
    record_early : bool, default False
        Also record the rounds 1, 2, 4, … below `record_every`.
    record_state : bool, default False
        Also record the point x, the feedback in transit and the pool.
    alpha, beta : float, "auto" or "measure", default "auto"
        α and β for the column ``alpha_beta_regret``. ``"auto"`` uses the loss's closed form, and
        ``"measure"`` enumerates all subsets.
    comparator : "best" or sequence of int, default "best"
        The set against which regret is measured. By default it is the best set in hindsight, S*.
    comparator_every : int, default 0
        Choose a new best set after so many rounds, for tracking regret. 0 means never.
    exact_up_to : int, default 16
        The largest n at which all subsets are tried. Above it, S* may be approximate.
    overwrite : bool, default False
        Allow a finished run in the folder `out` to be replaced.

    Raises
    ------
    InputError
        If a key is unknown or its value is invalid, if custom code returns an invalid value, or
        if `out` holds a different run and `overwrite` is false.

    See Also
    --------
    load : Read the results that were stored in a folder.
    Learner : Use a learner in a loop of your own.

    Notes
    -----
    Calls from several threads run one after the other.

    Examples
    --------
    >>> frame = run("doagd", {"name": "graph_cut", "n": 4}, delay=5, rounds=100, repeats=3)
    >>> len(frame)
    300
    >>> final_regret = frame.groupby("seed").regret.last()
    >>> final_regret.index.tolist()
    [0, 1, 2]

    The recorded config repeats the run:

    >>> run(**frame.attrs["config"]).equals(frame)
    True
    """
    components = {"algo": algo, "adversary": adversary, "schedule": schedule}
    given = {group: choice for group, choice in components.items() if choice is not None}
    with RUN_LOCK:
        table, summary = _run_experiment(given | settings)
    warn(*summary["warnings"])
    frame = table.to_pandas()
    frame.attrs = {name: summary[name] for name in _SUMMARY_FIELDS}
    return frame


def _run_experiment(settings: dict[str, Any]) -> tuple[pa.Table, dict[str, Any]]:
    """Run an experiment, into the folder `out` if set, and return its rows and its summary."""
    resolved = resolve(settings, ConfigFiles())
    experiment = resolved.experiment
    check_memory(experiment)
    require_memory(2 * estimate_csv_bytes(experiment), "The DataFrame", FEWER_ROWS_ADVICE)

    with rounds_progress_bar(experiment.rounds * experiment.repeats) as progress:
        if not experiment.out:
            return _run_in_memory(resolved, progress)
        with results_folder(experiment.out) as folder:
            summary, _ = run_into_directory(folder, resolved, progress)
        return Run(folder, summary).table(), summary


def _run_in_memory(
    resolved: ResolvedConfig, progress: ProgressCallback
) -> tuple[pa.Table, dict[str, Any]]:
    """Run an experiment without writing files, and return its rows and its summary."""
    pieces = []

    def record(rows: RegretRows) -> None:
        piece = pa.table(to_batch(rows))
        pieces.append(join_columns(piece, pa.table(to_state_batch(rows))) if rows.state else piece)

    results = run_single(resolved.experiment, record, progress)
    summary = summarise_run(resolved.experiment, resolved.config, resolved.warnings, results)
    return pa.concat_tables(pieces, promote_options="default"), summary


def load(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Read the results of every finished run in a folder and its subfolders.

    Parameters
    ----------
    folder : str or path-like
        The folder of a run, a sweep or a study, or any folder above these.

    Returns
    -------
    pandas.DataFrame
        The rows of all runs, with the columns that `run` returns. There is a further column for
        each config key that differs between the runs, and a column ``folder`` if two runs have the
        same config. A key whose name is already a column gets the suffix " (setting)".

    Raises
    ------
    InputError
        If the folder holds no finished run, or the rows would not fit in memory.

    Warns
    -----
    UserWarning
        If different code produced the runs, or the seeds of a run recorded different rounds.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for delay in (0, 5):
    ...         _ = run("doagd", "graph_cut", delay=delay, rounds=20, out=f"{folder}/{delay}")
    ...     rows = load(folder)
    >>> rows.groupby("delay").size().to_dict()
    {0: 20, 5: 20}
    """
    root = Path(folder).expanduser()
    runs = RunSet.load_from([root])
    warn(*_uneven_recording_warnings(runs))
    files = [run.folder / name for run in runs for name in (REGRET_CSV, STATE_CSV)]
    size = sum(file.stat().st_size for file in files if file.exists())
    require_memory(3 * size, "The DataFrame", "load a folder further down")
    keys = [key for key in dict.fromkeys(k for run in runs for k in run.settings) if key != "seed"]
    values = {key: [_setting_value(run, key) for run in runs] for key in keys}
    if len({str(run.settings) for run in runs}) < len(runs):
        values["folder"] = [os.path.relpath(run.folder, root) for run in runs]
    tables = [run.table() for run in runs]
    frame = pa.concat_tables(tables, promote_options="default").to_pandas()
    run_of_row = np.repeat(np.arange(len(runs)), [len(table) for table in tables])
    for key, per_run in values.items():
        if len(set(per_run)) > 1:
            name = f"{key} (setting)" if key in frame else key  # a diagnostic may be called eta
            frame[name] = pd.Series(per_run).array.take(run_of_row)
    return frame


def _uneven_recording_warnings(runs: RunSet) -> list[str]:
    """Return a warning if the seeds of a run recorded different rounds, which distorts a mean."""
    messages = []
    for run in runs.joined():
        recordings = {RecordedRounds.of(part.settings) for part in run.parts}
        if len(recordings) > 1:
            every = math.lcm(*(recording.every for recording in recordings))
            last = run.settings["rounds"]
            condition = f'frame["round"] % {every} == 0'
            condition = f'({condition}) | (frame["round"] == {last})' if last % every else condition
            messages.append(
                "Some seeds have rows in more rounds than others, so a mean by round would jump. "
                f"To keep the rounds that all seeds have, use frame[{condition}]."
            )
    return list(dict.fromkeys(messages))


def _setting_value(run: Run, key: str) -> Any:
    """Return a run's value of a key, with a list or a dictionary as text that pandas can group."""
    value = run.settings.get(key)
    return format_value(value) if isinstance(value, list | dict) else value
