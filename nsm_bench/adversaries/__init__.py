"""The built-in sequences of losses. game/adversary.py describes what each must provide.

A module typically has two classes: an `Adversary`, which holds the config keys and draws each
round's data, and a compiled evaluator, which computes costs and gains from that data (see
`incremental_losses` in game/losses.py). The default values of the keys are in conf/adversary.
"""
