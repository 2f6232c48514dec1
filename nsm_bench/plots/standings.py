"""The leaderboard's table, from its files: as cells, and as LaTeX."""

import math
import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from nsm_bench.storage.files import read_rows, replacing

TITLES = {"full": "Full information", "bandit": "Bandit feedback", "": "Failed throughout"}
NOTE = (
    "Mean final regret ± its 95% interval, with tuned settings where a learner has any. {} the "
    "best of a row, and those that paired t-tests cannot tell from it, at a false discovery rate "
    "of 5% over all comparisons (Benjamini-Yekutieli). The score is the percentage of duels won, "
    "over all settings, seeds and other learners. Wins, ties and losses count settings, for the "
    "learner of the column against that of the row."
)


class Cell(NamedTuple):
    text: str
    bold: bool = False


class Standings(NamedTuple):
    title: str
    header: list[str]
    body: list[list[Cell]]
    footer: list[list[Cell]]


def standings(folder: Path) -> list[Standings]:
    """One table for each kind of feedback."""
    entries = [e for e in read_rows(folder / "entries.csv") if e["best_or_tied"] or e["cause"]]
    scores = {row["algo"]: row for row in read_rows(folder / "scores.csv")}
    duels = Counter(
        (c["algo"], c["against"], c["verdict"]) for c in read_rows(folder / "comparisons.csv")
    )
    notes = footnotes(folder)
    tables = []
    for kind, title in TITLES.items():
        own = {(e["losses"], e["delays"], e["algo"]): e for e in entries if e["feedback"] == kind}
        algos = list(dict.fromkeys(algo for *_, algo in own))
        body = [
            [Cell(loss + " †" * (loss in notes)), Cell(delay)]
            + [_regret(own[loss, delay, algo]) for algo in algos]
            for loss, delay in dict.fromkeys(key[:2] for key in own)
        ]
        footer = [[Cell("score"), Cell(""), *(_interval(scores.get(a), "score") for a in algos)]]
        for other in algos:
            counts = ([str(duels[a, other, v]) for v in ("win", "tie", "loss")] for a in algos)
            cells = [
                Cell("" if a == other else "/".join(c)) for a, c in zip(algos, counts, strict=True)
            ]
            footer.append([Cell("win/tie/loss vs" * (other == algos[0])), Cell(other), *cells])
        if algos:
            rivalry = kind and len(algos) > 1
            tables.append(
                Standings(title, ["losses", "delays", *algos], body, footer if rivalry else [])
            )
    return tables


def footnotes(folder: Path) -> dict[str, str]:
    """For the losses whose regret is not against the exact S*."""
    entries = read_rows(folder / "entries.csv")
    return {
        entry["losses"]: f"† {entry['losses']}: {entry['best_set'].replace('approx', 'S* approx')}."
        for entry in entries
        if entry["best_set"] not in ("exact", "")
    }


def _regret(entry: dict[str, str]) -> Cell:
    if entry["cause"]:
        return Cell("failed")
    return _interval(entry, "final_regret")._replace(bold=entry["best_or_tied"] == "True")


def _interval(row: dict[str, str] | None, column: str) -> Cell:
    return Cell(with_interval(float(row[column]), float(row["ci95"] or "nan")) if row else "")


def with_interval(mean: float, half: float) -> str:
    """Two digits, or all those before the point."""
    size = max(abs(mean), half)
    digits = max(0, 1 - math.floor(math.log10(size))) if size > 1e-9 else 0
    return f"{mean:z.{digits}f}" + ("" if math.isnan(half) else f" ± {half:.{digits}f}")


def write_latex(folder: Path) -> Path:
    lines = ["% Needs \\usepackage{booktabs}. With graphicx too, a wide table shrinks to fit."]
    caption = " ".join([NOTE.format("In bold:"), *footnotes(folder).values()])
    for title, header, body, footer in standings(folder):
        lines += [
            r"\begin{table*}[t]",
            rf"\caption{{{latex(title)}. {latex(caption)}}}",
            r"\smallskip\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            r"\providecommand{\resizebox}[3]{\scriptsize #3}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{ll{'r' * (len(header) - 2)}}}",
            r"\toprule",
            _latex_row([Cell(name) for name in header]),
        ]
        for rows in filter(None, (body, footer)):
            lines += [r"\midrule", *map(_latex_row, rows)]
        lines += [r"\bottomrule", r"\end{tabular}}", r"\end{table*}", ""]
    with replacing(folder / "leaderboard.tex") as file:
        file.write("\n".join(lines).encode())
    return folder / "leaderboard.tex"


def _latex_row(cells: list[Cell]) -> str:
    texts = [rf"\textbf{{{latex(text)}}}" if bold else latex(text) for text, bold in cells]
    return "{" + texts[0] + "} & " + " & ".join(texts[1:]) + r" \\"  # \\ would take a [ for its own


_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "±": r"$\pm$",
    "†": r"\dag{}",
}


def latex(text: str) -> str:
    """Text that pdflatex prints as it is. A character that it lacks is given by its code."""

    def spelled(character: str) -> str:
        base, *accents = list(unicodedata.normalize("NFD", character))
        printable = " " <= base <= "~" and (not accents or "À" <= character <= "ÿ")
        return _LATEX.get(character, character if printable else f"(U+{ord(character):04X})")

    return re.sub(r"^-(?=\d)", "$-$", "".join(map(spelled, text)))
