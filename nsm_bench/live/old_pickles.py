"""Upgrades learners and tickets that were pickled by the releases 8c802bc and e563a31.

Those releases pickled our classes directly. `pickle` and `joblib` read such objects into the
classes of stand_ins.py, and `upgrade_learner` converts these to the saved form of saved.py.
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

_IN_THE_TICKET = -1  # marks the choice of an action that 8c802bc stored in its ticket

_old = SimpleNamespace(**CLASSES)


def upgrade_learner(old: dict[str, Any]) -> saved.SavedForm:
    """Return today's saved form, given the attributes of an old `Learner`."""
    player, algo = old["_player"], old["_algo"]
    is_first_release, option = "_names" not in old, _option_of(type(algo).__name__)
    form = {"format": 1, "algo": option, "owner": old["_name"][:12], "round": old["_round"]}
    if isinstance(player, _old.CustomPlayer):
        form["own"] = player._learner
        point = _old.Point(player.x, player.walk, player.p) if is_first_release else player.point
        form |= _flatten_old_state(point, "player.point")
    elif is_first_release:
        form |= _flatten_first_release(player)
    else:
        form |= _flatten_old_state(player, "player")
    if isinstance(player, _old.Stepping):
        form["own"] = player[-1][0]._learner
    if option == "challenger":
        form["player.learner.heard"] = form["player.heard"]

    n, sets = len(form["player.point.x"]), len(form["player.point.p"])
    form["names"] = old.get("_names", range(n))
    form |= saved.flatten_state(old["_draws"], "draws")
    if is_first_release:
        form["bandit"] = algo.bandit if "own" in form else option.endswith(_BANDIT_SUFFIXES)
        blank = np.zeros(sets if sets == n + 1 else 0)
        return form | {"plays": [(t, blank, _IN_THE_TICKET, 0, ()) for t in old["_outstanding"]]}
    pending = [
        (t, np.frombuffer(order, np.int16), choice, p, _upgrade_snapshot(notes, option, n))
        for t, (_, order, choice, p, notes) in old["_outstanding"].items()
    ]
    return form | {"bandit": old["_bandit"], "plays": pending}


_BANDIT_SUFFIXES = ("bagd", "bgd_nf", "exp3", "bandit")


def _option_of(class_name: str) -> str:
    """Return the `algo` option of an old class, such as "dogd_nf" for DOGDNF, or else "custom"."""
    options = {option.replace("_", ""): option for option in ConfigFiles().options("algo")}
    return options.get(class_name.lower(), saved.CUSTOM)


def _flatten_old_state(node: Any, path: str) -> Iterator[tuple[str, Any]]:
    """Yield the dotted name that each value of an old state has today, with that value."""
    if not isinstance(node, Fields):
        yield from saved.flatten_state(node, path)
        return
    for name, child in zip(FIELDS[type(node).__name__].split(), node, strict=False):
        if "," in name:
            yield from zip((f"{path}.{part}" for part in name.split(",")), child, strict=True)
        elif name != "_":
            yield from _flatten_old_state(child, f"{path}.{name}")


def _flatten_first_release(player: Any) -> saved.SavedForm:
    """Return the saved fields for a learner's state from the first release, 8c802bc.

    That release had no `Point`: x, the walk and p were the first three fields. Hedge stored no
    weights, and no learner clipped outliers.
    """
    point, rest = _old.Point(*player[:3]), player[3:]
    if isinstance(player, _old.ExponentialWeights):
        form = dict(_flatten_old_state(type(player)(point, _old.Weights(), *rest[:3]), "player"))
        return form | {"player.news": True}
    form = dict(_flatten_old_state(type(player)(point, *rest), "player"))
    if isinstance(player, _old.AdaptiveDescent | _old.LinearThompson):
        clipper = _old.Screen(np.zeros(WARMUP_LENGTH), (-np.inf, np.inf), WARMUP_LENGTH + 1)
        form |= _flatten_old_state(clipper, "player.screen")
    return form


def _upgrade_snapshot(notes: bytes, option: str, n: int) -> Any:
    """Return an action's snapshot in today's layout, given the bytes that e563a31 stored."""
    if option != "challenger":
        return np.frombuffer(notes)
    # A row for each expert, with the fallback last, and then one that says which was followed.
    rows = np.frombuffer(notes).reshape(-1, n)
    proposals, fallback, followed = rows[:-2], rows[-2], int(rows[-1, 0])
    trusted = True  # that version had no hand-over
    return np.concatenate([fallback, rows[followed], *proposals, [trusted]])


def upgrade_ticket(state: dict[str, Any]) -> dict[str, Any]:
    """Return today's attributes for a pickled ticket. A ticket of 8c802bc also held its action."""
    if "_check" in state:
        return state
    _, (elements, _), choice, probability, _ = state["_play"]
    is_chain = len(elements) == int(elements.max()) + 2
    check = zlib.crc32(elements.astype("<i2").tobytes() if is_chain else b"", choice)
    held = {"_held": (elements, int(choice), probability), "_check": f"{check:08x}"}
    return {"round": state["round"], "_owner": state["_owner"][:12]} | held


def complete_from_ticket(action: Action, ticket: Any) -> Action:
    """Return the action, filled in from its ticket if the first release stored it there."""
    if action.choice != _IN_THE_TICKET:
        return action
    if not hasattr(ticket, "_held"):
        raise InputError(f"Ticket {ticket} is from the first release, so pass the Ticket itself.")
    elements, choice, probability = ticket._held
    return Action(action.round, Walk(elements, action.walk.sizes), choice, probability)
