"""A catchment's precipitation from its gauges."""
