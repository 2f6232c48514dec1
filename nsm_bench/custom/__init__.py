"""Adapters that let a learner, loss or schedule written in plain Python take part in a run.

`learner.py`, `loss.py` and `schedule.py` each hold one config class, built on `base.py`. The other
modules help these to call the user's code and to check what that code returns.
"""
