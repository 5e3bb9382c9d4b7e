"""Statistical tests of a record or of a model's residuals."""
