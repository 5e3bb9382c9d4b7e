"""scikit-learn regressors that know nothing of time."""
