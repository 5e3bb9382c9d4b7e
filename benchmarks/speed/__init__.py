"""Our speed beside the peers', measured in one run: `python -m benchmarks.speed --help`."""

import os

# Set before NumPy loads, and inherited by the peers' processes.
for _library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"
