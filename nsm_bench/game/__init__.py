"""The online game: a learner plays sets against an adversary's losses, under delayed feedback.

In round t = 1, …, T the learner plays a set S ⊆ {0, …, n − 1} and pays f_t(S) = cost_t(S) −
gain_t(S). At the end of round t + d_t it observes either f_t (full information) or the one number
f_t(S) (bandit feedback). An `Adversary` supplies the losses, and a `Schedule` supplies the delays
d_t.

A learner goes by four names:

- `algo` is the config key that chooses a learner. In code, `algo` holds an `Algorithm`.
- `Algorithm` (algorithm.py) is the learner's configuration: its keys and formulas. It is immutable.
- `LearnerState` (learner_state.py) is what the loop updates in every round. `Algorithm.start`
  creates a new one for each seed.
- `Learner` (in the package `live`) is the public ask/tell object. It wraps a `LearnerState` for
  users who write the loop themselves.

The package uses three terms that the paper does not:

- A *block* is a range of consecutive rounds. Python prepares the arrays for a block, and compiled
  code then runs all of its rounds in one call.
- A *walk* (sets/walk.py) is a list of sets in which each set adds one element to an earlier one, so
  that a loss can be evaluated incrementally. The paper's chain A_0 ⊂ … ⊂ A_n is a walk, and so is
  the list of all subsets.
- A *slot* is the index of the row in which an array stores one round. The feedback queue reuses a
  slot once the round's feedback has been delivered. If the losses of all rounds fit in memory,
  their slot is simply t − 1.

To follow a run, read simulation.py, loop.py and regret.py, in that order.
"""
