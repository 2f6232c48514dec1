"""The built-in learners: the paper's, the baselines and ours.

Each learner is two classes. An `Algorithm` holds the config keys, and its `start` returns a
`LearnerState`, which game/loop.py updates in every round. Start reading at paper/agd.py.

States are NamedTuples that numba compiles. Compiled code creates no arrays, so some fields are only
buffers. A field called `numbers` is a record of the scalars that change. Saved learners store the
names of the fields and of the records' entries, so those names must stay as they are.
"""
