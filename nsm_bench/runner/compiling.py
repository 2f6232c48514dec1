"""Decide whether a custom learner is compiled, and fall back to Python if compiled code fails.

Compiling takes seconds, so it is done only for enough work. The results must not depend on that
decision, which leaves two cases:

- One seed alone is enough work. The decision then depends on no other seed or job, so compiled
  code may round differently from Python. Every seed is checked in full at first, and then sampled.
- Only many seeds together are enough. Compiled code must then give exactly Python's numbers.
  The first seed is checked in full, and the others are sampled.
"""

import functools
import pickle
import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from nsm_bench.config.experiment import Experiment
from nsm_bench.custom.compiled import ROUNDING_TOLERANCE, TwinFailed, methods_to_compile
from nsm_bench.custom.learner import CustomLearner
from nsm_bench.game.algorithm import CompileCheck
from nsm_bench.runner.seed_result import RowSink, SeedResult
from nsm_bench.support.jit.user_methods import UncompilableError

# Work is counted in steps of a simple update rule. This many take Python a few times as long as
# compiling does, so little is lost even if the compiled code is then rejected.
ENOUGH_WORK = 900_000
WORK_TO_SET_UP_A_SEED = 500  # copying its fields to compiled code, and the first checks
ELEMENTS_PER_STEP = 10  # a Python loop over this many elements costs about as much as such a step
SHARE_CHECKED_IN_FULL = 0.1  # of ENOUGH_WORK, at the start of a long seed
MIN_DIAGNOSTICS_INTERVAL = 100  # rounds; copying fields more often costs more than compiling saves
MAX_BUFFER_BYTES = 2**26  # of a seed's unchecked rows in memory; more go to a temporary file

# The work that this process has been given for each learner, since it compiles each only once.
_work_by_learner: Counter[str] = Counter()


class CompilePlan:
    """Chooses between compiled code and Python for each seed of one run.

    Create the plans of all runs before any of them starts, so that all their work is counted.
    """

    def __init__(self, experiment: Experiment) -> None:
        self._rounds, self._label = experiment.rounds, ""
        self._step_cost = self._saved_work = 0.0
        self._has_compiled_a_seed = self._has_failed = False
        algo = experiment.algo
        if isinstance(algo, CustomLearner) and algo.may_be_compiled:
            self._label, self._step_cost = algo.label, _step_cost(experiment, algo)
            # The first seed also runs in Python, so it saves nothing.
            saved_per_seed = max(0, self._rounds * self._step_cost - WORK_TO_SET_UP_A_SEED)
            self._saved_work = saved_per_seed * (experiment.repeats - 1)
            _work_by_learner[self._label] += int(self._saved_work)

    def _next_check(self) -> CompileCheck | None:
        """Return how to check the next seed, or None if it is to run in Python."""
        if not self._step_cost or self._has_failed:
            return None
        if self._rounds * self._step_cost >= ENOUGH_WORK:
            full_until = int(SHARE_CHECKED_IN_FULL * ENOUGH_WORK / self._step_cost)
            return CompileCheck(full_until, tolerance=ROUNDING_TOLERANCE)
        if self._saved_work and _work_by_learner[self._label] >= ENOUGH_WORK:
            return CompileCheck(0 if self._has_compiled_a_seed else self._rounds, tolerance=0.0)
        return None

    def run_with_fallback(
        self, run_seed: Callable[[RowSink, CompileCheck | None], SeedResult], record: RowSink
    ) -> SeedResult:
        """Run one seed, with a custom learner compiled if that is worthwhile and works.

        This matters only for custom learners. For a built-in one it is `run_seed(record, None)`.

        `run_seed` takes the destination of the rows, and how to check the compiled code against
        Python. The rows of a compiled seed are held back until the two have agreed to its end. If
        they disagree, the seed is run again in Python. Either way, `record` gets each row once.
        """
        if (check := self._next_check()) is None:
            return run_seed(record, None)
        # Recorded rows cannot be taken back, so they wait until the seed has passed its checks.
        with tempfile.SpooledTemporaryFile(MAX_BUFFER_BYTES) as buffer:
            try:
                result = run_seed(functools.partial(pickle.dump, file=buffer, protocol=5), check)
            except TwinFailed as failure:
                result = run_seed(record, None)
                result["warnings"].append(str(failure))
            else:
                end = buffer.tell()
                buffer.seek(0)
                while buffer.tell() < end:
                    record(pickle.load(buffer))
        self._has_failed = result["in_python"]
        if not self._has_failed:
            self._has_compiled_a_seed = True
        elif self._has_compiled_a_seed:
            result["warnings"].append(
                f"The seeds before seed {result['seed']} used compiled code and were checked only "
                "in part; to be sure of them, set compiled = False."
            )
        return result


def _step_cost(experiment: Experiment, algo: CustomLearner) -> float:
    """Return roughly how many simple steps' time compiling saves in each round."""
    from nsm_bench.support.jit import compiler

    records_diagnostics = experiment.record_state and hasattr(algo.target, "diagnostics")
    if compiler.is_jit_disabled() or (
        records_diagnostics and experiment.record_every < MIN_DIAGNOSTICS_INTERVAL
    ):
        return 0.0
    with suppress(UncompilableError):  # which is reported if compiling is attempted
        if isinstance(algo.target, type) and methods_to_compile(algo.target).has_loop:
            return max(1.0, experiment.adversary.size / ELEMENTS_PER_STEP)
    return 1.0
