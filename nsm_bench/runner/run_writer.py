"""Write one run's files: its rows as they come, its checkpoints, and at the end its summary.

The rows come from `runner/seed_loop.py`. Next, `storage/regret_csv.py` turns them into the lines of
regret.csv.
"""

import json
import shutil
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf

from nsm_bench.config.hydra_grammar import escape_interpolations
from nsm_bench.config.resolve import ResolvedConfig
from nsm_bench.game.regret import RegretRows
from nsm_bench.runner import resuming
from nsm_bench.runner.resuming import CONFIG_YAML, OVERRIDES_YAML, ResumePlan
from nsm_bench.runner.seed_result import SeedResult, summarise_run
from nsm_bench.storage import regret_csv, state_csv
from nsm_bench.storage.checkpoint import CHECKPOINT_FILE, PartialFile
from nsm_bench.storage.summary import (
    FORMAT,
    JOURNAL_FILE,
    REGRET_CSV,
    STATE_CSV,
    SUMMARY_JSON,
    encode_json,
)
from nsm_bench.support.atomic_write import atomic_write, check_replaceable, replace_together
from nsm_bench.support.digests import UNKNOWN_DIGEST

STATE_BATCHES = "state.arrow"  # holds the rows of state.csv until all its columns are known


class RunWriter:
    """Writes a run into a directory whose lock the caller holds.

    A finished result in that directory stays as it is until `finish` replaces it.
    """

    def __init__(self, folder: Path, resolved: ResolvedConfig, plan: ResumePlan) -> None:
        self._folder, self._resolved, self._plan = folder, resolved, plan
        self._sources = resuming.source_digests(resolved)
        self._has_state = resolved.experiment.record_state
        subdir = resolved.config_folder
        configs = [f"{subdir}/{CONFIG_YAML}", f"{subdir}/{OVERRIDES_YAML}"] if subdir else []
        names = (STATE_BATCHES, REGRET_CSV, STATE_CSV, *configs, SUMMARY_JSON)
        self._files = {name: PartialFile(folder / name) for name in names}
        self._regret_writer = regret_csv.Writer(self._files[REGRET_CSV])
        self._seeds_in_checkpoint = 0  # counts only the seeds that this process ran

    def start(self) -> None:
        """Prepare the partial files, with the rows of any seeds that are reused."""
        for name in self._output_names():
            check_replaceable(self._folder / name)
        stored = self._plan.summary
        if stored and self._plan.is_checkpoint:
            for file in self._row_files():
                file.start(stored["lengths"][file.path.name])
            return
        (self._folder / CHECKPOINT_FILE).unlink(missing_ok=True)
        self.discard_unsaved()
        for file in self._row_files():
            file.start()
        if not stored:
            self._files[REGRET_CSV].write(regret_csv.HEADER)
            return
        with open(self._folder / REGRET_CSV, "rb") as stored_rows:
            shutil.copyfileobj(stored_rows, self._files[REGRET_CSV], 2**22)
        if self._has_state:
            for batch in state_csv.read_state(self._folder, stored):
                self._files[STATE_BATCHES].write(state_csv.serialise(batch))

    def add_rows(self, rows: RegretRows) -> None:
        """Append a block of rows to regret.csv and, with record_state=true, to the state's file."""
        self._regret_writer.add(rows)
        if self._has_state:
            self._files[STATE_BATCHES].write(state_csv.serialise(state_csv.to_state_batch(rows)))

    def save_checkpoint(self, results: list[SeedResult]) -> None:
        """Record these seeds as finished. No row of a later seed may have been added yet."""
        experiment = self._resolved.experiment
        can_be_resumed = experiment.code_is_certain and UNKNOWN_DIGEST not in self._sources.values()
        if not can_be_resumed or len(results) == self._seeds_in_checkpoint:
            return
        self._regret_writer.flush()
        checkpoint = self._build_summary(results)
        checkpoint["config"] = checkpoint["config"] | {"repeats": len(checkpoint["seeds"])}
        checkpoint["requested_repeats"] = experiment.repeats
        checkpoint["lengths"] = {file.path.name: file.sync() for file in self._row_files()}
        with atomic_write(self._folder / CHECKPOINT_FILE) as file:
            file.write(encode_json(checkpoint))
        self._seeds_in_checkpoint = len(results)

    def finish(self, results: list[SeedResult]) -> None:
        """Write the remaining files, and give all of them their final names together."""
        self._regret_writer.flush()
        summary = self._build_summary(results) | {"bytes": self._files[REGRET_CSV].sync()}
        batches, old_state = self._files[STATE_BATCHES].path, self._folder / STATE_CSV
        obsolete = [CHECKPOINT_FILE, batches.name]
        if self._has_state:
            self._files[STATE_CSV].start()
            columns = state_csv.write_from_batches(batches, self._files[STATE_CSV])
            summary["state"] = {"columns": columns, "bytes": self._files[STATE_CSV].sync()}
        elif old_state.is_file() and resuming.was_written_by_a_run(old_state):
            obsolete.append(STATE_CSV)  # it belongs to the run that is being replaced
        if subdir := self._resolved.config_folder:
            (self._folder / subdir).mkdir(parents=True, exist_ok=True)
            self._write_whole(f"{subdir}/{CONFIG_YAML}", _config_as_yaml(self._resolved))
            overrides = yaml.safe_dump(self._resolved.overrides, allow_unicode=True)
            self._write_whole(f"{subdir}/{OVERRIDES_YAML}", overrides.encode())
        self._write_whole(SUMMARY_JSON, encode_json(summary))
        replace_together(self._folder / JOURNAL_FILE, self._output_names(), obsolete)

    def discard_unsaved(self) -> None:
        """Delete the partial files, unless a checkpoint or a pending rename needs them."""
        if not any((self._folder / name).exists() for name in (CHECKPOINT_FILE, JOURNAL_FILE)):
            for file in self._files.values():
                file.path.unlink(missing_ok=True)

    def _output_names(self) -> list[str]:
        """Return the names of the run's files. The summary is last, as it marks a finished run."""
        skipped = {STATE_BATCHES} if self._has_state else {STATE_BATCHES, STATE_CSV}
        return [name for name in self._files if name not in skipped]

    def _row_files(self) -> list[PartialFile]:
        """Return the partial files to which rows are appended during the run."""
        names = [REGRET_CSV, STATE_BATCHES] if self._has_state else [REGRET_CSV]
        return [self._files[name] for name in names]

    def _write_whole(self, name: str, content: bytes) -> None:
        """Write all the content of one partial file, and flush it to the disk."""
        self._files[name].start()
        self._files[name].write(content)
        self._files[name].sync()

    def _build_summary(self, new_results: list[SeedResult]) -> dict[str, Any]:
        """Return the content of summary.json for the reused seeds followed by the new ones."""
        resolved, stored = self._resolved, self._plan.summary
        experiment = resolved.experiment
        results = [*stored["seeds"], *new_results] if stored else new_results
        warnings = stored["warnings"] if stored else resolved.warnings
        return {
            "format": FORMAT,
            **summarise_run(experiment, resolved.config, warnings, results),
            "seconds": sum(result["seconds"]["total"] for result in results),
            "finished": datetime.now(UTC).isoformat(),
            "sources": self._sources,
            "code": {
                k: v for component in experiment.components for k, v in component.code().items()
            },
            "code_is_certain": experiment.code_is_certain,
            "defaulted": resolved.defaulted,
            "versions": resuming.library_versions(),
        }


def _config_as_yaml(resolved: ResolvedConfig) -> bytes:
    """Return the text of a config.yaml from which the run can be repeated."""
    config = escape_interpolations(json.loads(encode_json(resolved.standalone_config())))
    return OmegaConf.to_yaml(config).encode(errors="backslashreplace")
