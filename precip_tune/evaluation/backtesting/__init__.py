"""Forecasts from rolling origins over chronological folds, and their scores."""
