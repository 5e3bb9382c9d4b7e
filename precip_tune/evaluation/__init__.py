"""Splits, backtests, probabilities and the choice of a model."""
