# A custom loss f(t, S), named by adversary._target_
_target_: null
n: 10
