"""Which key gets the panels, which the colours and which the line styles."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from nsm_bench.analysis import style
from nsm_bench.errors import InputError
from nsm_bench.storage.run_set import Label
from nsm_bench.support.keys.settings import sort_values

# Keys that set the scene make the best panels, and keys of the learner the best curves.
_SCENE = ("adversary", "schedule", "comparator", "rounds", "delay")
MOST_CURVES, MOST_PANELS = 8, 64


class Arrangement:
    def __init__(
        self, labels: Sequence[Label], panels: Sequence[str] | None, colour: str | None = None
    ) -> None:
        keys = list(dict.fromkeys(key for label in labels for key in label))
        self._values = {k: sort_values({label[k] for label in labels if k in label}) for k in keys}
        self._labels = labels
        keys.sort(
            key=lambda key: (
                key != colour,
                key != "algo",
                key != "delay" and key.startswith(_SCENE),
            )
        )
        if panels is None:
            panels = self._natural_panels(keys) if keys else []
        self.panel_keys = [key for key in panels if key in keys]
        within = [key for key in keys if key not in panels]
        self._lined = self._for_lines(within[1:], len(style.LINES))
        self._coloured = [key for key in within if key not in self._lined]
        if colour and self._coloured != [colour]:
            others = ", ".join(key for key in self._coloured if key != colour)
            raise InputError(f"--colour {colour} leaves no style for {others}; add it to --panels.")
        self._colours, self._lines = self._seen(self._coloured), self._seen(self._lined)

    def _natural_panels(self, keys: list[str]) -> list[str]:
        """The first key gets the colours, one more may get lines, and the rest get panels."""
        coloured, others = keys[0], keys[1:]
        panels = [key for key in others if key.startswith(_SCENE)]
        if others and not panels:
            panels = [others[-1]]
        rest = [key for key in others if key not in panels]
        most = min(len(style.LINES), MOST_CURVES // len(self._values[coloured]))
        lined = self._for_lines(rest, most)
        return panels + [key for key in rest if key not in lined]

    def _for_lines(self, keys: list[str], most: int) -> list[str]:
        """The first of them that has few enough values, if any has."""
        for key in keys:
            if len(self._values[key]) <= most:
                return [key]
        return []

    def _seen(self, keys: list[str]) -> list[Label]:
        """The combinations of these keys' values that occur, in order."""
        found = {tuple(label.get(key) for key in keys) for label in self._labels}

        def place(values: tuple[str | None, ...]) -> list[int]:
            pairs = zip(keys, values, strict=True)
            return [-1 if value is None else self._values[key].index(value) for key, value in pairs]

        ordered = sorted(found, key=place)
        return [
            {k: v for k, v in zip(keys, each, strict=True) if v is not None} for each in ordered
        ]

    def panels(self) -> list[Label]:
        seen = self._seen(self.panel_keys)
        # A run that lacks a key is drawn in the panels of all its values.
        own = [a for a in seen if not any(a.items() < b.items() for b in seen)]
        if len(own) > MOST_PANELS:
            raise InputError(
                f"That would be {len(own)} panels; narrow them with --where or --best."
            )
        return own

    def columns(self) -> int:
        """With several keys, a column for each value of the last."""
        wanted = count = len(self.panels())
        if len(self.panel_keys) > 1:
            wanted = len(self._values[self.panel_keys[-1]])
        return wanted if wanted <= 4 else math.ceil(math.sqrt(count))

    def belongs(self, label: Label, panel: Label) -> bool:
        return all(label.get(key, panel.get(key)) == panel.get(key) for key in self.panel_keys)

    def look(self, label: Label) -> dict[str, Any]:
        colour = self._colours.index({k: label[k] for k in self._coloured if k in label})
        # A run that lacks the key is drawn like its first value.
        lines = [line for line in self._lines if line]
        own = {k: label[k] for k in self._lined if k in label}
        return style.look(colour, lines.index(own) if own else 0, len(self._colours))

    def keys_that_some_lack(self) -> list[str]:
        """The coloured ones, if a run has none of them, and so a colour of its own."""
        return self._coloured if {} in self._colours else []

    def legend(self) -> Iterator[tuple[Label, dict[str, Any]]]:
        for label in filter(None, self._colours):
            yield label, self.look(label)
        for label in filter(None, self._lines):
            yield label, self.look(label | self._colours[0]) | {"color": "0.4", "marker": ""}
