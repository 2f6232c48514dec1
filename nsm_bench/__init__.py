"""Online set-function minimisation with delayed feedback.

The names in `__all__` and the module `nsm_bench.set_functions` are the public interface.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from nsm_bench.support.moved_modules import MovedModuleFinder
from nsm_bench.version import __version__ as __version__

if TYPE_CHECKING:
    from nsm_bench.api import load, run
    from nsm_bench.errors import InputError
    from nsm_bench.live import Learner, Ticket

__all__ = ["InputError", "Learner", "Ticket", "load", "run"]

sys.meta_path.append(MovedModuleFinder())

# The module of each public name. It is imported on first use, so that plotting does not wait for
# numba and Hydra.
_LAZY = {"InputError": "errors", "load": "api", "run": "api", "Learner": "live", "Ticket": "live"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'nsm_bench' has no attribute {name!r}")
    return getattr(importlib.import_module(f"nsm_bench.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
