"""Files and pandas objects to regular series in millimetres."""
