"""Derivative-free minimisers over a box."""

from precip_tune.optimizers.box import Optimum

__all__ = ["Optimum"]
