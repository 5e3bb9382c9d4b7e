"""Optuna's suggestions, run by Ray Tune."""
