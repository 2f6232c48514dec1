"""Compute the heat map of how often a run's first seed played each element over time."""

from typing import Any

import numpy as np

from nsm_bench.storage.regret_csv import read_batches
from nsm_bench.storage.runs import Run
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.recording import RecordedRounds
from nsm_bench.support.keys.settings import parse_set

MAX_SPANS = 100


def heat_map_data(run: Run, cells: int) -> dict[str, Any]:
    """Return the data of a heat map with a row per element and a column per span of rounds.

    "played" holds the percentage of a span's recorded rounds in which the element was played, and
    "compared" a 1 where the comparator mostly held it. The two have about `cells` values in all.
    """
    recording, changes = RecordedRounds.of(run.settings), run.comparator_sets()
    played = _first_seeds_sets(run, recording.rows)
    rounds = recording.rounds_of_rows(np.arange(recording.rows))
    compared = list(changes.values()), np.searchsorted(list(changes), rounds, "right") - 1
    names = run.summary.get("elements") or []
    largest = max(max(S, default=0) for S in played[0] + compared[0])
    n = len(names) or max(run.settings.get("adversary.n") or 0, largest + 1)
    count = max(1, min(len(rounds), MAX_SPANS, cells // (2 * n)))
    spans = np.arange(len(rounds)) * count // len(rounds)
    in_comparator = _shares(*compared, spans, n) > 0.5
    return {
        "seed": run.seed_numbers[0],
        "elements": names,
        "edges": [0, *rounds[np.bincount(spans).cumsum() - 1].tolist()],
        "played": np.rint(100 * _shares(*played, spans, n)).astype(int).tolist(),
        "compared": ["".join("01"[x] for x in row) for row in in_comparator.tolist()],
    }


def _first_seeds_sets(run: Run, rows: int) -> tuple[list[list[int]], Ints]:
    """Return the sets that the first seed played, and each of its rows' index into that list."""
    sets: list[list[int]] = []
    indices = []
    for batch in read_batches(run.folder, run.summary, ["played"]):
        coded = batch["played"][:rows].dictionary_encode()
        indices.append(len(sets) + np.from_dlpack(coded.indices))
        sets += map(parse_set, coded.dictionary.to_pylist())
        if not (rows := rows - len(coded)):
            break
    return sets, np.concatenate(indices)


def _shares(sets: list[list[int]], indices: Ints, spans: Ints, n: int) -> Floats:
    """Return, for each element and span, the fraction of the span's rows whose set has it.

    Row i has the set `sets[indices[i]]`, and lies in span `spans[i]`.
    """
    counts = np.zeros((n, spans[-1] + 1))
    pairs, repeats = np.unique(spans * len(sets) + indices, return_counts=True)
    for pair, count in zip(pairs.tolist(), repeats.tolist(), strict=True):
        span, index = divmod(pair, len(sets))
        counts[sets[index], span] += count
    return np.asarray(counts / np.bincount(spans))
