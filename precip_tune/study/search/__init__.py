"""Running candidates with Ray Tune, in a process of its own. `tuner` has the search itself.

The caller imports only `process`, and so neither Ray nor Optuna.
"""
