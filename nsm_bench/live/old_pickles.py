"""Learners pickled by commits 8c802bc and e563a31, which stored our classes as they then were.

`pickle` and `joblib` read them into stand_ins.py, and `plain_form` turns those into the form of
saved.py.
"""

import zlib
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.errors import InputError
from nsm_bench.game.learner_state import Action
from nsm_bench.game.sets.walk import Walk
from nsm_bench.learners.ours.outliers import WARMUP_LENGTH
from nsm_bench.live import saved
from nsm_bench.live.stand_ins import CLASSES, FIELDS, Fields

_IN_THE_TICKET = -1  # the choice of a play that 8c802bc kept in its ticket

_old = SimpleNamespace(**CLASSES)


def plain_form(old: dict[str, Any]) -> saved.Form:
    """Today's saved form, made from the attributes of an old `Learner`."""
    player, algo = old["_player"], old["_algo"]
    is_first_layout, option = "_names" not in old, _option_of(type(algo).__name__)
    form = {"format": 1, "algo": option, "owner": old["_name"][:12], "round": old["_round"]}
    if isinstance(player, _old.CustomPlayer):
        form["own"] = player._learner
        point = _old.Point(player.x, player.walk, player.p) if is_first_layout else player.point
        form |= _leaves(point, "player.point")
    else:
        form |= _first_layout(player) if is_first_layout else _leaves(player, "player")
    if isinstance(player, _old.Stepping):
        form["own"] = player[-1][0]._learner
    if option == "challenger":
        form["player.learner.heard"] = form["player.heard"]

    n, sets = len(form["player.point.x"]), len(form["player.point.p"])
    form |= {"names": old.get("_names", range(n))} | dict(saved.leaves(old["_draws"], "draws"))
    if is_first_layout:
        form["bandit"] = algo.bandit if "own" in form else option.endswith(_BANDITS)
        blank = np.zeros(sets if sets == n + 1 else 0)
        return form | {"plays": [(t, blank, _IN_THE_TICKET, 0, ()) for t in old["_outstanding"]]}
    plays = [
        (t, np.frombuffer(order, np.int16), choice, chance, _snapshot(notes, option, n))
        for t, (_, order, choice, chance, notes) in old["_outstanding"].items()
    ]
    return form | {"bandit": old["_bandit"], "plays": plays}


_BANDITS = ("bagd", "bgd_nf", "exp3", "bandit")


def _option_of(class_name: str) -> str:
    """DOGDNF was the class of algo=dogd_nf."""
    options = {option.replace("_", ""): option for option in ConfigFiles().options("algo")}
    return options.get(class_name.lower(), saved.OWN)


def _leaves(node: Any, path: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(node, Fields):
        yield from saved.leaves(node, path)
        return
    for name, child in zip(FIELDS[type(node).__name__].split(), node, strict=False):
        if "," in name:
            yield from zip((f"{path}.{part}" for part in name.split(",")), child, strict=True)
        elif name != "_":
            yield from _leaves(child, f"{path}.{name}")


def _first_layout(player: Any) -> saved.Form:
    """x, the walk and p stood loose. Hedge kept no weights, and nothing screened out outliers."""
    point, rest = _old.Point(*player[:3]), player[3:]
    if isinstance(player, _old.ExponentialWeights):
        form = dict(_leaves(type(player)(point, _old.Weights(), *rest[:3]), "player"))
        return form | {"player.news": True}
    form = dict(_leaves(type(player)(point, *rest), "player"))
    if isinstance(player, _old.AdaptiveDescent | _old.LinearThompson):
        form |= _leaves(
            _old.Screen(np.zeros(WARMUP_LENGTH), (-np.inf, np.inf), WARMUP_LENGTH + 1),
            "player.screen",
        )
    return form


def _snapshot(notes: bytes, option: str, n: int) -> Any:
    if option != "challenger":
        return np.frombuffer(notes)
    # A row for each expert, with the fallback last, and then one that says which was followed.
    rows = np.frombuffer(notes).reshape(-1, n)
    proposals, fallback, followed = rows[:-2], rows[-2], int(rows[-1, 0])
    trusted = True  # that version had no hand-over
    return np.concatenate([fallback, rows[followed], *proposals, [trusted]])


def ticket(state: dict[str, Any]) -> dict[str, Any]:
    """A ticket of 8c802bc held its own play."""
    if "_check" in state:
        return state
    _, (elements, _), choice, probability, _ = state["_play"]
    is_chain = len(elements) == int(elements.max()) + 2
    check = zlib.crc32(elements.astype("<i2").tobytes() if is_chain else b"", choice)
    held = {"_held": (elements, int(choice), probability), "_check": f"{check:08x}"}
    return {"round": state["round"], "_owner": state["_owner"][:12]} | held


def completed(play: Action, ticket: Any) -> Action:
    if play.choice != _IN_THE_TICKET:
        return play
    if not hasattr(ticket, "_held"):
        raise InputError(f"Ticket {ticket} is from the first release, so pass the Ticket itself.")
    elements, choice, probability = ticket._held
    return Action(play.round, Walk(elements, play.walk.sizes), choice, probability)
