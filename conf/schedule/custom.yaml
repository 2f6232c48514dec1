# A custom function of t, named by schedule._target_
_target_: null
