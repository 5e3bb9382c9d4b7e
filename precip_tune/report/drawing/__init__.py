"""Functions that each draw one panel on given axes, from plain arrays and tables."""
