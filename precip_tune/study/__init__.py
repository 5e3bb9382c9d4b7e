"""A study's life. `run` has it from top to bottom: open, search, choose, test, log.

`sampling` proposes candidates with Optuna, and `search` runs them with Ray Tune.
"""
