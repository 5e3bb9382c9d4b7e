"""Which candidates to try: Optuna's samplers over a space, within a study's budget."""
