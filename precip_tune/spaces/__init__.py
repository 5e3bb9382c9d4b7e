"""Model trees with ranges in them, read from YAML."""
