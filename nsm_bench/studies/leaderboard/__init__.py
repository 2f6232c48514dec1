"""The `leaderboard` study: tune learners, compare them and show the ranking.

Start with pipeline.py, which calls the other modules in order. These terms are used throughout:

- A *setting* is one loss, at one horizon, under one kind of delay.
- An *entry* is one learner in one setting.
- A *group* is the entries of one setting that get the same feedback, full or bandit. Learners are
  compared only within a group.
- A *control* is a setting in which nothing can be learned, so that all learners are equal.
- A *verdict* is the outcome of comparing two learners: win, loss, tie or inconclusive.
"""
