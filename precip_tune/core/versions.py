"""The versions of the libraries, and the digests of the files, on which a result depends."""

import hashlib
import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from precip_tune import __version__

_LIBRARIES = "mlflow numba numpy optuna pandas pywavelets ray scikit-learn scipy statsmodels"


def library_versions() -> dict[str, str]:
    versions = {"precip-tune": __version__, "python": platform.python_version()}
    for library in _LIBRARIES.split():
        with suppress(PackageNotFoundError):
            versions[library] = version(library)
    return versions


def file_digest(path: Path) -> str:
    """Return a file's SHA-256 or, for a folder, that of its files' digests."""
    if path.is_dir():
        digests = sorted(file_digest(each) for each in path.rglob("*") if each.is_file())
        return hashlib.sha256("".join(digests).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
