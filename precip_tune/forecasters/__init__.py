"""The parts of a model tree."""
