"""Dynamical models' forecasts, as files hold them."""
