"""Ways to split a series into components that sum to it."""
