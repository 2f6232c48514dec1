"""Locks for the state that all threads of a process share.

A thread that needs both must take RUN_LOCK first.
"""

import threading

# Held while we change the global random generators, the import system or the BLAS thread limit.
# A user's code relies on these throughout a run, so the runs of one process take turns.
RUN_LOCK = threading.RLock()

# Held while we use Hydra's singletons, or parse a user's files: in some releases of Python 3.11,
# `ast.parse` fails if two threads call it at once.
CONFIG_LOCK = threading.RLock()
