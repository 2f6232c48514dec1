"""What a learner is measured against, and its regret."""
