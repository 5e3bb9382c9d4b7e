"""Pooled studies of real networks: their skill, their cost, and the peers beside them."""
