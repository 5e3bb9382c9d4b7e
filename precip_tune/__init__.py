"""Tune, track and honestly score precipitation forecasting models."""

__version__ = "0.1.0"
