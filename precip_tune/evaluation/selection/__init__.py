"""Trials, their ranking, the model that a study recommends, and the verdict on it."""
