"""Three jobs: `probabilities`, `backtesting` and `selection`, each built on the one before.

Beside them are the terms that they share (target, indices, forecasts) and the issued model.
"""
