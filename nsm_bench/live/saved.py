"""A live learner as plain data: a dictionary of arrays, text and numbers. On disk it is an .npz.

The player's arrays and numbers are stored under their dotted field names, such as
"player.point.x". To restore them, a new player of the same kind is made and filled in. So the
format knows no class and no module. It does know those names: renaming one needs a migration.
"""

import ast
import io
import json
import os
import pickle
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, TypeGuard

import cloudpickle
import numpy as np

from nsm_bench.config.hydra_files import ConfigFiles
from nsm_bench.config.resolve import resolve_learner
from nsm_bench.custom.gradient import GradientState
from nsm_bench.custom.learner import state_for
from nsm_bench.custom.queries import Queries
from nsm_bench.errors import InputError, describe_error
from nsm_bench.game.algorithm import Problem
from nsm_bench.live.names import as_text
from nsm_bench.live.open_plays import OpenPlays
from nsm_bench.support.atomic_write import atomic_write
from nsm_bench.support.jit.calls import Handle
from nsm_bench.version import __version__

FORMAT = 1
OWN = "custom"  # the `algo` of a user's own learner, whose object is stored under "own"

_FROM_THE_USERS_OBJECT = ("own", "begins", "parcel", "twin")

Form = dict[str, Any]
File = str | os.PathLike[str] | BinaryIO


@dataclass
class State:
    algo: str
    bandit: bool
    names: list[Any]
    owner: str  # tells this learner's tickets from another's
    learner_state: Any
    draws: np.random.Generator
    plays: OpenPlays
    round: int = 0


def plain_form(state: State) -> Form:
    form = {name: getattr(state, name) for name in ("algo", "bandit", "names", "owner", "round")}
    form |= {"format": FORMAT, "version": __version__, "plays": state.plays.as_array()}
    form |= {"own": state.learner_state.own.learner} if state.algo == OWN else {}
    if (queries := queries_of(state.learner_state)) and queries.functions:
        try:
            form["functions"] = np.frombuffer(cloudpickle.dumps(queries.functions), "u1")
        except Exception as error:
            raise InputError(
                f"A function that waits in the pool cannot be saved: {describe_error(error)}"
            ) from error
    return form | dict(leaves(state.draws, "draws")) | dict(leaves(state.learner_state, "player"))


def queries_of(learner_state: Any) -> Queries | None:
    """Those of a user's learner that takes the play."""
    return learner_state.own.queries if isinstance(learner_state, GradientState) else None


def leaves(node: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(node, np.random.Generator):
        yield path, json.dumps(node.bit_generator.state)
    elif not isinstance(node, tuple | np.record):
        yield path, node
    else:
        for name, child in _children(node).items():
            yield from leaves(child, _below(path, name))


def _children(node: Any) -> dict[str, Any]:
    if isinstance(node, np.record):
        return dict(zip(node.dtype.names or (), node.item(), strict=True))
    children = {k: child for k, child in node._asdict().items() if not isinstance(child, Handle)}
    return {k: child for k, child in children.items() if k not in _FROM_THE_USERS_OBJECT}


def _below(path: str, name: str) -> str:
    return path if name == "numbers" else f"{path}.{name}"


def restored(form: Form) -> State:
    _require_known_format(form)
    algo, bandit, names = str(form["algo"]), bool(form["bandit"]), list(form["names"])
    if algo == OWN:
        learner_state: Any = state_for(form["own"], len(names), bandit, 0.0)
    elif algo in ConfigFiles().options("algo"):
        anything = Problem(len(names), 1, 1.0, 1.0, 0.5, 0, 0, 0.0, 0)
        learner_state = resolve_learner({"algo": algo}).algo.start(anything)
    else:
        raise InputError(f"This version has no learner {algo}; upgrade nsm_bench.")
    known = dict(leaves(learner_state, "player"))
    if algo == OWN and "player.heard" in known:  # c46e0f5 and earlier versions did not count
        form = {"player.heard": int(form["round"]) - len(form["plays"])} | form
    form = {path: value for path, value in form.items() if path != "player.bandit"}  # see "bandit"
    if unknown := [path for path in form if path.startswith("player.") and path not in known]:
        raise ValueError(f"{algo} has no {unknown[0]}")
    learner_state, draws = (
        _filled(learner_state, "player", form),
        _filled(np.random.default_rng(), "draws", form),
    )
    if (queries := queries_of(learner_state)) and "functions" in form:
        queries.functions = pickle.loads(form["functions"].tobytes())
    plays = OpenPlays(learner_state.point)
    plays.extend(form["plays"])
    return State(
        algo, bandit, names, str(form["owner"]), learner_state, draws, plays, int(form["round"])
    )


def _require_known_format(form: Any) -> None:
    if form["format"] > FORMAT:
        raise InputError(
            f"This learner was saved by nsm_bench {form['version']} in format {form['format']}, "
            f"but version {__version__} reads up to format {FORMAT}; upgrade nsm_bench."
        )


def _filled(node: Any, path: str, form: Form) -> Any:
    """Fill a new player from the form. Its parts share arrays, so these are filled in place."""
    if isinstance(node, tuple | np.record):
        new = {k: _filled(child, _below(path, k), form) for k, child in _children(node).items()}
        if isinstance(node, tuple):
            return node._replace(**new)  # type: ignore[attr-defined]
        for name, value in new.items():
            node[name] = value
    elif path not in form:  # an earlier version did without it
        pass
    elif isinstance(node, np.random.Generator):
        node.bit_generator.state = json.loads(str(form[path]))
    elif not isinstance(node, np.ndarray):
        return type(node)(np.asarray(form[path]).item())
    elif len(node) == 0:  # it grows as it is needed
        return np.array(form[path], dtype=node.dtype).reshape(-1, *node.shape[1:])
    else:
        node[...] = np.reshape(form[path], node.shape)
    return node


def write(form: Form, path: File) -> None:
    arrays: Form = form | {"names": as_text(form["names"])}
    try:
        arrays |= {"own": np.frombuffer(pickle.dumps(form["own"]), "u1")} if "own" in form else {}
        if _is_a_path(path):
            with atomic_write(Path(path).expanduser()) as file:
                np.savez(file, entries=len(arrays) + 1, **arrays)
        else:
            np.savez(path, entries=len(arrays) + 1, **arrays)
    except Exception as error:
        raise InputError(
            f"The learner cannot be saved to {path}: {describe_error(error)}"
        ) from error


def _is_a_path(file: Any) -> TypeGuard[str]:
    if isinstance(file, str | os.PathLike):
        return True
    if isinstance(file, io.TextIOBase) or not hasattr(file, "read"):
        raise InputError("This needs a path, or a file that was opened in binary mode.")
    return False


def read(path: File) -> Any:
    """A `State`, or the `Learner` in a pickle."""
    source: Any = path
    try:
        content = Path(source).expanduser().read_bytes() if _is_a_path(source) else source.read()
        found = (_from_archive if content.startswith(b"PK") else _from_pickle)(io.BytesIO(content))
    except (InputError, OSError, ImportError) as error:
        raise InputError(f"{path} cannot be loaded: {describe_error(error)}") from error
    except Exception as error:
        cause = describe_error(error)[:200]
        raise InputError(f"{path} is damaged, or is not a saved learner ({cause}).") from error
    return found


def _from_archive(file: Any) -> State:
    if member := zipfile.ZipFile(file).testzip():
        raise ValueError(f"the checksum of {member} is wrong")
    file.seek(0)
    archive = np.load(file, allow_pickle=False)
    _require_known_format(archive)
    form = dict(archive) | {"names": ast.literal_eval(str(archive["names"]))}
    if len(archive) != form["entries"]:
        raise ValueError("a part is missing")
    if form["algo"] == OWN:
        form["own"] = pickle.loads(form["own"].tobytes())
    return restored(form)


def _from_pickle(file: Any) -> Any:
    import joblib  # it reads plain pickles as well as its own

    if not isinstance(getattr(found := joblib.load(file), "_state", None), State):
        raise ValueError(f"it holds a {type(found).__name__}")
    return found
