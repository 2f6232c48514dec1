"""Empty classes that take the place of those in pickles of the releases 8c802bc and e563a31.

support/moved_modules.py directs `pickle` to these classes, and old_pickles.py converts the
resulting objects. The strings below are names in stored files, and must not change.
"""

from typing import Any

from nsm_bench.custom import gradient, learner
from nsm_bench.game import feedback
from nsm_bench.game.learner_state import Action

# Today's name for each field of an old NamedTuple. _ is dropped, and a,b splits an array.
FIELDS = {
    "Walk": "elements sizes",
    "Point": "x walk p",
    "Rate": "scale power cap",
    "Exact": "values g",
    "ImportanceWeighted": "f_hat g",
    "Pool": "waiting rows rounds gradients",
    "PooledDescent": "point eta mu estimator pool",
    "SummedDescent": "point eta mu estimator arrived",
    "BlockDescent": "point eta mu estimator block_length block_sums block_arrivals complete",
    "Weights": "of folded",
    "EveryLoss": "values",
    "PlayedLoss": "lipschitz",
    "ExponentialWeights": "point weights eta estimator totals exponents news",
    "RegretMatching": "point weights g",
    "Screen": "first low,high seen",
    "AdaptiveDescent": "point y squares g values others screen",
    "ChangeDetector": "above,below last_alarm mean_delay",
    "LinearThompson": "point theta covariance now observed noise_variance changes draws leverage "
    "rng screen lean",
    "Retests": "sets since sent heard means squares",
    "Scouting": "point model retests _ centred lucky_loss follow_ups lucky S favourite",
    "Contest": "sets losses entered newest incumbents remembered seen gaps squares",
    "LocalSearch": "scratch prices",
    "Entrants": "sets losses uniforms search",
    "Leader": "S means search found losses marginals",
    "Fallback": "x then values g G B",
    "Picks": "margins losses totals squares chosen switches",
    "Challenge": "point _ learner.contest learner.entrants learner.leader learner.search "
    "learner.descent fallback learner.screen learner.advice now heard learner.blind_until deficit "
    "largest_deficit learner.rng",
    "Stepping": "point mu estimator _",
    "Callback": "_",
}
_OTHER_CLASSES = (
    "OAGD BAGD DOAGD DBAGD DOGDNF DBGDNF BDBGDNF Hedge Exp3 DORMPlus Adaptive AdaptiveBandit "
    "Challenger ChallengerBandit CustomPlayer _Steps"
)


class Fields(tuple[Any, ...]):
    """The values of an old NamedTuple, whose names are in `FIELDS`."""

    def __new__(cls, *fields: Any) -> "Fields":
        return super().__new__(cls, fields)


CLASSES: dict[str, Any] = {name: type(name, (Fields,), {}) for name in FIELDS}
CLASSES |= {name: type(name, (), {}) for name in _OTHER_CLASSES.split()}
globals().update(CLASSES)

# These classes were in modules that still exist.
vars(feedback)["Play"] = Action
vars(learner)["CustomPlayer"] = CLASSES["CustomPlayer"]
vars(gradient)["Stepping"] = CLASSES["Stepping"]
vars(gradient)["_Steps"] = CLASSES["_Steps"]
