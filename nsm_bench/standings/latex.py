"""leaderboard.tex."""

import re
import unicodedata
from pathlib import Path

from nsm_bench.standings.table import NOTE, Cell, footnotes, standings
from nsm_bench.storage.files import replacing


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
