"""Seasonal ARIMA with regressors, by exact maximum likelihood."""
