"""Reading files and pandas objects as regular series in millimetres."""
