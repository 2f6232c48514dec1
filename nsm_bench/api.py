"""An experiment in one call."""

import warnings
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa

from nsm_bench.config.catalogue import Catalogue
from nsm_bench.config.footprint import WAY_TO_FEWER_ROWS, check_memory, csv_bytes
from nsm_bench.config.resolve import resolve
from nsm_bench.keys.settings import Choice
from nsm_bench.progress import counting_rounds
from nsm_bench.resources import require_memory
from nsm_bench.run_folder import run_into
from nsm_bench.runner.play import play_all
from nsm_bench.runner.result import summarise
from nsm_bench.storage.files import results_folder
from nsm_bench.storage.regret_csv import SCHEMA, read_batches, to_batch


def run(
    algo: Choice | None = None,
    adversary: Choice | None = None,
    schedule: Choice | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Run an experiment and return the rows of its regret.csv.

    The keywords and their defaults are the command line's. A part is a name, your own class or
    function, or a dictionary of its keys with either of those under "name":

        run("dbagd", {"name": "sparse_learning", "n": 20}, delay=500, repeats=10)

    `attrs` of the result holds the "config", "columns", "seeds" and "warnings" of summary.json.
    Nothing is written unless `out` is given. Bad settings raise `InputError`.
    """
    parts = {"algo": algo, "adversary": adversary, "schedule": schedule}
    resolved = resolve({k: v for k, v in parts.items() if v is not None} | settings, Catalogue())
    experiment = resolved.experiment
    check_memory(experiment)
    require_memory(2 * csv_bytes(experiment), "The DataFrame", WAY_TO_FEWER_ROWS)

    with counting_rounds(experiment.rounds * experiment.repeats) as progress:
        if experiment.out:
            with results_folder(experiment.out) as folder:
                summary, _ = run_into(
                    folder, resolved, partial(play_all, experiment, progress=progress)
                )
            batches = list(read_batches(folder, summary, SCHEMA.names))
        else:
            batches = []
            results = play_all(experiment, lambda rows: batches.append(to_batch(rows)), progress)
            summary = summarise(experiment, resolved.config, resolved.warnings, results)
    for message in summary["warnings"]:
        warnings.warn(message, stacklevel=2)
    frame = pa.Table.from_batches(batches, SCHEMA).to_pandas()
    frame.attrs = {name: summary[name] for name in ("config", "columns", "seeds", "warnings")}
    return frame
