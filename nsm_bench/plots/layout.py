"""Which key gets the panels, which the colours and which the line styles."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib

from nsm_bench.errors import InputError
from nsm_bench.plots import style
from nsm_bench.storage.selection import in_order

Label = dict[str, str]

# Keys that set the scene make the best panels, and keys of the learner the best curves.
_FOR_PANELS = ("adversary", "schedule", "comparator", "rounds", "delay")
MOST_CURVES, MOST_PANELS = 8, 64


class Layout:
    def __init__(self, labels: Sequence[Label], panels: Sequence[str] | None) -> None:
        keys = list(dict.fromkeys(key for label in labels for key in label))
        self._values = {k: in_order({label[k] for label in labels if k in label}) for k in keys}
        self._labels = labels
        keys.sort(key=lambda key: (key != "algo", key.startswith(_FOR_PANELS), key == "folder"))
        if panels is None:
            scenes = [key for key in keys[1:] if key.startswith(_FOR_PANELS)]
            panels = scenes or [key for key in keys[1:][-1:] if key != "folder"]
            rest = [key for key in keys[1:] if key not in panels]
            most = min(len(style.LINES), MOST_CURVES // len(self._seen(keys[:1])))
            for_lines = [key for key in rest if len(self._values[key]) <= most][:1]
            panels = [*panels, *(key for key in rest if key not in [*for_lines, "folder"])]
        self.panel_keys = [key for key in panels if key in keys]
        rest = [key for key in keys if key not in panels]
        lined = [key for key in rest[1:] if len(self._seen([key])) <= len(style.LINES)][:1]
        self._coloured = [key for key in rest if key not in lined]
        self._lined = lined
        self._colours, self._lines = self._seen(self._coloured), self._seen(lined)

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
        count, last = len(self.panels()), self.panel_keys[-1:]
        width = len(self._values[last[0]]) if len(self.panel_keys) > 1 else count
        return width if width <= 4 else math.ceil(math.sqrt(count))

    def belongs(self, label: Label, panel: Label) -> bool:
        return all(label.get(key, panel.get(key)) == panel.get(key) for key in self.panel_keys)

    def look(self, label: Label) -> dict[str, Any]:
        colour = self._colours.index({k: label[k] for k in self._coloured if k in label})
        line = self._lines.index({k: label[k] for k in self._lined if k in label})
        look = style.look(colour, line)
        if (count := len(self._colours)) > len(style.COLOURS):
            look["color"] = matplotlib.colormaps["turbo"](0.04 + 0.92 * colour / (count - 1))
        return look

    def legend(self) -> Iterator[tuple[Label, dict[str, Any]]]:
        for label in filter(None, self._colours):
            yield label, self.look(label | self._lines[0]) | {"linestyle": "-"}
        for label in filter(None, self._lines):
            yield label, self.look(label | self._colours[0]) | {"color": "0.4", "marker": ""}


def text_of(label: Label) -> str:
    return ", ".join(f"{key}={value}" for key, value in label.items())
