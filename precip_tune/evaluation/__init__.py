"""Three jobs: `probabilities`, `backtesting` and `selection`, each built on the one before.

`issuing` puts their result to use. Beside them are the terms that they share.
"""
