"""How often a run's first seed played each element, in each span of rounds."""

from typing import Any

import numpy as np

from nsm_bench.storage.regret_csv import read_batches
from nsm_bench.storage.runs import Run
from nsm_bench.support.arrays import Floats, Ints
from nsm_bench.support.keys.recording import RecordedRounds
from nsm_bench.support.keys.settings import parse_set

MOST_SPANS = 100


def plays(run: Run, cells: int) -> dict[str, Any]:
    """The shares are whole percentages of the recorded rounds. About `cells` of them are given."""
    recording, changes = RecordedRounds.of(run.settings), run.comparator_sets()
    played = _first_seeds_sets(run, recording.rows)
    rounds = recording.rounds_of_rows(np.arange(recording.rows))
    compared = list(changes.values()), np.searchsorted(list(changes), rounds, "right") - 1
    names = run.summary.get("elements") or []
    largest = max(max(S, default=0) for S in played[0] + compared[0])
    n = len(names) or max(run.settings.get("adversary.n") or 0, largest + 1)
    count = max(1, min(len(rounds), MOST_SPANS, cells // (2 * n)))
    spans = np.arange(len(rounds)) * count // len(rounds)
    return {
        "seed": run.seed_numbers[0],
        "elements": names,
        "edges": [0, *rounds[np.bincount(spans).cumsum() - 1].tolist()],
        "played": np.rint(100 * _shares(*played, spans, n)).astype(int).tolist(),
        "compared": [
            "".join("01"[x] for x in row) for row in (_shares(*compared, spans, n) > 0.5).tolist()
        ],
    }


def _first_seeds_sets(run: Run, rows: int) -> tuple[list[list[int]], Ints]:
    """The sets, and which of them each row has."""
    sets: list[list[int]] = []
    places = []
    for batch in read_batches(run.folder, run.summary, ["played"]):
        coded = batch["played"][:rows].dictionary_encode()
        places.append(len(sets) + np.from_dlpack(coded.indices))
        sets += map(parse_set, coded.dictionary.to_pylist())
        if not (rows := rows - len(coded)):
            break
    return sets, np.concatenate(places)


def _shares(sets: list[list[int]], places: Ints, spans: Ints, n: int) -> Floats:
    counts = np.zeros((n, spans[-1] + 1))
    pairs, repeats = np.unique(spans * len(sets) + places, return_counts=True)
    for pair, count in zip(pairs.tolist(), repeats.tolist(), strict=True):
        span, place = divmod(pair, len(sets))
        counts[sets[place], span] += count
    return np.asarray(counts / np.bincount(spans))
