# A custom learner class, named by algo._target_
_target_: null
