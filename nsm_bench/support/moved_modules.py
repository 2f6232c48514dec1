"""Keep old pickles loadable: a pickle names each class by a module, which may have moved."""

import importlib
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_GAME = "callback estimators point rates walk"
_LEARNERS = (
    "adaptive adaptive_bandit agd bdbgd_nf challenger challenger_bandit contest dgd_nf dorm_plus "
    "entrants estimators experts fallback leader local_search outliers picks pool rates retests "
    "subset_weights"
)
_STAND_INS = "nsm_bench.live.stand_ins"

# For each old module, the one that has its classes today.
MOVED = {
    **{f"nsm_bench.game.{name}": _STAND_INS for name in _GAME.split()},
    **{f"nsm_bench.learners.{name}": _STAND_INS for name in _LEARNERS.split()},
    "nsm_bench.tables": "nsm_bench.readers",
    "nsm_bench.tables.table": "nsm_bench.readers.table",
}


class MovedModuleFinder(MetaPathFinder, Loader):
    """An import hook that fills each module in `MOVED` with the classes of its successor."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        successor = importlib.import_module(MOVED[module.__name__])
        vars(module).update({k: v for k, v in vars(successor).items() if isinstance(v, type)})
