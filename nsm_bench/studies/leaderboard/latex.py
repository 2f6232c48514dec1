"""leaderboard.tex."""

import re
from pathlib import Path

from nsm_bench.analysis.latex import PREAMBLE, latex_tables
from nsm_bench.studies.leaderboard.board import TITLES, Leaderboard
from nsm_bench.studies.leaderboard.table import by_setting, footnotes, method
from nsm_bench.support.atomic_write import atomic_write

MOST_ENTRANTS = 6  # side by side; more would have to shrink too far


def write_latex(board: Leaderboard) -> Path:
    caption, parts = " ".join([method(board), *footnotes(board)]), [PREAMBLE]
    name = re.sub(r"[^A-Za-z0-9]+", "-", board.folder.name)
    for kind in filter(board.learners, TITLES):
        table, label = (
            by_setting(board, kind, board.learners(kind)),
            f"tab:{name}-{kind or 'failed'}",
        )
        parts.append(latex_tables(table, 2, caption, label, board.labels.values(), MOST_ENTRANTS))
    with atomic_write(board.folder / "leaderboard.tex") as file:
        file.write("\n".join(parts).encode())
    return board.folder / "leaderboard.tex"
