"""Converts a live learner to and from its saved form, and stores that form in an .npz file.

The saved form is a dictionary of arrays, text and numbers. The learner's state is stored under
dotted field names that begin with "player", such as "player.point.x". To restore it, a new state of
the same kind is created and filled in. The format therefore depends on no class or module of ours,
but it does depend on the field names: renaming one needs a migration.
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
from nsm_bench.custom.learner import new_custom_state
from nsm_bench.custom.queries import PlayQueries
from nsm_bench.errors import InputError, describe_error
from nsm_bench.game.algorithm import Problem
from nsm_bench.game.custom_adapter import LearnerAdapter
from nsm_bench.live.names import names_as_text
from nsm_bench.live.pending_rounds import PendingRounds
from nsm_bench.support.atomic_write import atomic_write
from nsm_bench.support.jit.calls import Handle
from nsm_bench.version import __version__

FORMAT = 1
CUSTOM = "custom"  # the `algo` of a custom learner, whose object is stored under "own"

# These fields of a custom learner's state are rebuilt from the user's object, and so are not saved.
_REBUILT_FIELDS = ("has_begin_round", "feedback_buffer", "twin_calls")

SavedForm = dict[str, Any]
PathOrFile = str | os.PathLike[str] | BinaryIO


@dataclass
class LiveState:
    """Everything that a `Learner` needs to continue, and therefore saves."""

    algo: str  # the name of a built-in learner, or CUSTOM
    bandit: bool
    names: list[Any]
    owner: str  # distinguishes this learner's tickets from another's
    learner_state: Any
    sampling_rng: np.random.Generator
    pending: PendingRounds
    round: int = 0  # how many rounds have begun


def to_saved_form(state: LiveState) -> SavedForm:
    """Return the state as a dictionary that refers to no class of ours."""
    form = {name: getattr(state, name) for name in ("algo", "bandit", "names", "owner", "round")}
    form |= {"format": FORMAT, "version": __version__, "plays": state.pending.as_array()}
    form |= {"own": state.learner_state.adapter.learner} if state.algo == CUSTOM else {}
    if (queries := queries_of(state.learner_state)) and queries.functions:
        try:
            form["functions"] = np.frombuffer(cloudpickle.dumps(queries.functions), "u1")
        except Exception as error:
            raise InputError(
                f"A function that waits in the pool cannot be saved: {describe_error(error)}"
            ) from error
    form |= flatten_state(state.sampling_rng, "draws")
    return form | dict(flatten_state(state.learner_state, "player"))


def queries_of(learner_state: Any) -> PlayQueries | None:
    """Return the `PlayQueries` of a custom learner that takes the play, or else None."""
    return learner_state.adapter.queries if isinstance(learner_state, GradientState) else None


def flatten_state(node: Any, path: str) -> Iterator[tuple[str, Any]]:
    """Yield the dotted name and the value of everything to save in `node`, whose name is `path`."""
    if isinstance(node, np.random.Generator):
        yield path, json.dumps(node.bit_generator.state)
    elif not isinstance(node, tuple | np.record):
        yield path, node
    else:
        for name, child in _saved_children(node).items():
            yield from flatten_state(child, _child_path(path, name))


def _saved_children(node: Any) -> dict[str, Any]:
    """Return the fields of a NamedTuple or a record that are saved, by name."""
    if isinstance(node, np.record):
        return dict(zip(node.dtype.names or (), node.item(), strict=True))
    fields = {k: v for k, v in node._asdict().items() if k not in _REBUILT_FIELDS}
    return {k: v for k, v in fields.items() if not isinstance(v, Handle | LearnerAdapter)}


def _child_path(path: str, name: str) -> str:
    """Return a field's dotted name. The fields of a record `numbers` count as its parent's."""
    return path if name == "numbers" else f"{path}.{name}"


def from_saved_form(form: SavedForm) -> LiveState:
    """Return the state that a saved form describes. Missing fields keep their start values."""
    _require_known_format(form)
    algo, bandit, names = str(form["algo"]), bool(form["bandit"]), list(form["names"])
    if algo == CUSTOM:
        learner_state: Any = new_custom_state(form["own"], len(names), bandit, 0.0)
    elif algo in ConfigFiles().options("algo"):
        placeholder = Problem(len(names), 1, 1.0, 1.0, 0.5, 0, 0, 0.0, 0)
        learner_state = resolve_learner({"algo": algo}).algo.start(placeholder)
    else:
        raise InputError(f"This version has no learner {algo}; upgrade nsm_bench.")
    known = dict(flatten_state(learner_state, "player"))
    if algo == CUSTOM and "player.heard" in known:  # c46e0f5 and earlier versions did not count
        form = {"player.heard": int(form["round"]) - len(form["plays"])} | form
    # Some versions stored a second copy of "bandit".
    form = {path: value for path, value in form.items() if path != "player.bandit"}
    if unknown := [path for path in form if path.startswith("player.") and path not in known]:
        raise ValueError(f"{algo} has no {unknown[0]}")
    learner_state = _fill_from_form(learner_state, "player", form)
    sampling_rng = _fill_from_form(np.random.default_rng(), "draws", form)
    if (queries := queries_of(learner_state)) and "functions" in form:
        queries.functions = pickle.loads(form["functions"].tobytes())
    pending = PendingRounds(learner_state.point)
    pending.extend(form["plays"])
    owner, last_round = str(form["owner"]), int(form["round"])
    return LiveState(algo, bandit, names, owner, learner_state, sampling_rng, pending, last_round)


def _require_known_format(form: Any) -> None:
    if form["format"] > FORMAT:
        raise InputError(
            f"This learner was saved by nsm_bench {form['version']} in format {form['format']}, "
            f"but version {__version__} reads up to format {FORMAT}; upgrade nsm_bench."
        )


def _fill_from_form(node: Any, path: str, form: SavedForm) -> Any:
    """Return `node`, a new state or the part of it at `path`, with the values from the form.

    Arrays are filled in place, because the parts of a state share them.
    """
    if isinstance(node, tuple | np.record):
        children = _saved_children(node).items()
        new = {k: _fill_from_form(child, _child_path(path, k), form) for k, child in children}
        if isinstance(node, tuple):
            return node._replace(**new)  # type: ignore[attr-defined]
        for name, value in new.items():
            node[name] = value
    elif path not in form:  # the version that saved the form had no such field
        pass
    elif isinstance(node, np.random.Generator):
        node.bit_generator.state = json.loads(str(form[path]))
    elif not isinstance(node, np.ndarray):
        return type(node)(np.asarray(form[path]).item())
    elif len(node) == 0:  # an empty array grows on demand, so any saved length is valid
        return np.array(form[path], dtype=node.dtype).reshape(-1, *node.shape[1:])
    else:
        node[...] = np.reshape(form[path], node.shape)
    return node


def write(form: SavedForm, path: PathOrFile) -> None:
    """Write a saved form as an .npz archive, to a binary file or atomically to a path."""
    arrays: SavedForm = form | {"names": names_as_text(form["names"])}
    try:
        arrays |= {"own": np.frombuffer(pickle.dumps(form["own"]), "u1")} if "own" in form else {}
        if _is_a_path(path):
            with atomic_write(Path(path).expanduser()) as file:
                np.savez(file, entries=len(arrays) + 1, **arrays)
        else:
            np.savez(path, entries=len(arrays) + 1, **arrays)
    except Exception as error:
        cause = describe_error(error)
        raise InputError(f"The learner cannot be saved to {path}: {cause}") from error


def _is_a_path(file: Any) -> TypeGuard[str]:
    """Return True for a path and False for a binary file. Raise InputError for anything else."""
    if isinstance(file, str | os.PathLike):
        return True
    if isinstance(file, io.TextIOBase) or not hasattr(file, "read"):
        raise InputError("This needs a path, or a file that was opened in binary mode.")
    return False


def read(path: PathOrFile) -> Any:
    """Return the `LiveState` in an archive, or the `Learner` in a pickle, or raise InputError."""
    source: Any = path
    try:
        content = Path(source).expanduser().read_bytes() if _is_a_path(source) else source.read()
        is_archive = content.startswith(b"PK")  # the signature of a zip file
        return (_from_archive if is_archive else _from_pickle)(io.BytesIO(content))
    except (InputError, OSError, ImportError) as error:
        raise InputError(f"{path} cannot be loaded: {describe_error(error)}") from error
    except Exception as error:
        cause = describe_error(error)[:200]
        raise InputError(f"{path} is damaged, or is not a saved learner ({cause}).") from error


def _from_archive(file: Any) -> LiveState:
    """Return the state in an .npz archive, after checking that no entry is damaged or missing."""
    if member := zipfile.ZipFile(file).testzip():
        raise ValueError(f"the checksum of {member} is wrong")
    file.seek(0)
    archive = np.load(file, allow_pickle=False)
    _require_known_format(archive)
    form = dict(archive) | {"names": ast.literal_eval(str(archive["names"]))}
    if len(archive) != form["entries"]:
        raise ValueError("a part is missing")
    if form["algo"] == CUSTOM:
        form["own"] = pickle.loads(form["own"].tobytes())
    return from_saved_form(form)


def _from_pickle(file: Any) -> Any:
    """Return the `Learner` in a pickle. Raise ValueError if the pickle holds something else."""
    import joblib  # it reads plain pickles as well as its own

    if not isinstance(getattr(loaded := joblib.load(file), "_state", None), LiveState):
        raise ValueError(f"it holds a {type(loaded).__name__}")
    return loaded
