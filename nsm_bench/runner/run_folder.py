"""Run experiments into their folders, without harming a finished result that is there."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from nsm_bench.config.experiment import Experiment
from nsm_bench.config.footprint import WAY_TO_FEWER_ROWS, check_memory, csv_bytes
from nsm_bench.config.resolve import Resolved
from nsm_bench.hydra_side.grammar import escaped
from nsm_bench.runner.play import Playing, play
from nsm_bench.runner.result import summarise
from nsm_bench.runner.resuming import CONFIG, earlier_run, is_ours, sources_of, versions
from nsm_bench.scoring.hindsight import Progress
from nsm_bench.scoring.score import Rows
from nsm_bench.storage import regret_csv
from nsm_bench.storage.state_csv import Spool, state_batch
from nsm_bench.storage.summary import (
    FORMAT,
    JOURNAL,
    LOCK,
    REGRET,
    STATE,
    SUMMARY,
    encode,
    read_summary,
)
from nsm_bench.system.locks import locked
from nsm_bench.system.processes import raise_if_preempted
from nsm_bench.system.replacing import finish_replacing, replacing_together
from nsm_bench.system.resources import require_disk


def run_into(folder: Path, resolved: Resolved, progress: Progress) -> tuple[dict[str, Any], bool]:
    """The run's summary, and whether it was already there."""
    summary, missing, _ = earlier_run(folder, resolved)
    if summary and not missing:
        return summary, True
    check_room(folder, resolved)
    if errors := run_together({folder: resolved}, progress):
        raise errors[folder]
    return read_summary(folder), False


def run_together(
    runs: Mapping[Path, Resolved], progress: Progress, scratch: Path | None = None
) -> dict[Path, BaseException]:
    """Finish every run that can be finished, and return the errors of the others."""
    errors: dict[Path, BaseException] = {}
    playing: list[Playing] = []
    with ExitStack() as all_folders:
        opened = {folder: all_folders.enter_context(ExitStack()) for folder in runs}
        for folder in sorted(runs):  # or two processes might each hold a lock that the other needs
            with _noting(errors, folder):
                folder.mkdir(parents=True, exist_ok=True)
                opened[folder].enter_context(locked(folder / LOCK, f"writing to {folder}"))
                finish_replacing(folder / JOURNAL)
                kept, missing, _ = earlier_run(folder, runs[folder])
                if missing:
                    writing = _writing(folder, runs[folder], kept, missing)
                    playing.append(opened[folder].enter_context(writing))
        play(playing, progress, scratch)
        for folder in runs:
            with _noting(errors, folder):
                opened[folder].close()
    return errors


@contextmanager
def _noting(errors: dict[Path, BaseException], folder: Path) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise_if_preempted(error)
        errors[folder] = error


def check_room(folder: Path, resolved: Resolved) -> None:
    check_memory(resolved.experiment)
    require_disk(csv_bytes(resolved.experiment), folder, WAY_TO_FEWER_ROWS)


@contextmanager
def _writing(
    folder: Path, resolved: Resolved, kept: dict[str, Any] | None, missing: Experiment
) -> Iterator[Playing]:
    """The files take their names when the block ends, if every missing seed has been played."""
    sources, results, warnings = sources_of(resolved), [], resolved.warnings
    with replacing_together(folder / JOURNAL) as opened, ExitStack() as temporary:
        summary_file = opened(SUMMARY)
        spool = temporary.enter_context(Spool(folder)) if missing.record_state else None
        state_file = opened(STATE) if spool else None
        rows_file = opened(REGRET)  # last, so that a full disk is reported with its name
        if kept:
            results, warnings = kept["seeds"], kept["warnings"]
            with open(folder / REGRET, "rb") as kept_rows:
                shutil.copyfileobj(kept_rows, rows_file)
            if spool:
                spool.add_stored(folder, kept)
        else:
            rows_file.write(regret_csv.HEADER)
        writer = regret_csv.Writer(rows_file)

        def record(rows: Rows) -> None:
            writer.add(rows)
            if spool:
                spool.add(state_batch(rows))

        run = Playing(missing, record)
        yield run
        results = results + run.finished()
        writer.flush()
        summary = {
            "format": FORMAT,
            **summarise(resolved.experiment, resolved.config, warnings, results),
            "seconds": sum(result["seconds"]["total"] for result in results),
            "finished": datetime.now(UTC).isoformat(),
            "bytes": rows_file.tell(),
            "sources": sources,
            "code": {k: v for part in missing.parts for k, v in part.code().items()},
            "code_is_certain": missing.code_is_certain,
            "defaulted": resolved.defaulted,
            "versions": versions(),
        }
        if spool and state_file:
            summary["state"] = spool.write_to(state_file)
        summary_file.write(encode(summary))
        if resolved.config_folder:
            (folder / resolved.config_folder).mkdir(parents=True, exist_ok=True)
            opened(f"{resolved.config_folder}/{CONFIG}").write(_as_yaml(resolved))
    if not spool and (folder / STATE).is_file() and is_ours(folder / STATE):
        (folder / STATE).unlink()  # it was the replaced run's


def _as_yaml(resolved: Resolved) -> bytes:
    config = escaped(json.loads(encode(resolved.repeatable())))
    return OmegaConf.to_yaml(config).encode(errors="backslashreplace")
