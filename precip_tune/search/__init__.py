"""Running trials: Optuna proposes them and Ray Tune runs them, in a process of their own.

The caller imports only `settings`, `messages` and `process`, and so neither Ray nor Optuna.
"""
