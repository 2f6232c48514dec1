# The learner that the Makefile and the option files call `ours`.
_target_: learner.Centred
