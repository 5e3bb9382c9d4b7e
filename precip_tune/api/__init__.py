"""The jobs that the Python functions and the commands share."""
