"""File formats and pandas objects, each read into a `Table` or straight into stations."""
