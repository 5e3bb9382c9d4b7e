"""Symbolic regression by evolution: tree GP and GEP on one compiled evaluator."""
