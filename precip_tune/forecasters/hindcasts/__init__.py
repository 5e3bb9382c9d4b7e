"""Dynamical models' forecasts, calibrated to the rain that was observed."""
