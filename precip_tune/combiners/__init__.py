"""Regressors that join the forecasts of an ensemble's members."""
