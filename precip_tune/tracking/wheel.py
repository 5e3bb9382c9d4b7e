"""The running precip-tune as a wheel, which a promoted model carries for its image."""

import base64
import hashlib
import io
import re
import zipfile
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from precip_tune import __version__
from precip_tune.spaces.space import SHIPPED

# With a local version it ranks above any package of the same name and version in an index.
_VERSION = f"{__version__}+model"
WHEEL_NAME = f"precip_tune-{_VERSION}-py3-none-any.whl"


@cache
def own_wheel() -> bytes:
    package, installed = Path(__file__).parents[1], distribution("precip-tune")
    files = {
        path.relative_to(package.parent).as_posix(): path.read_bytes()
        for path in sorted(package.rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    files |= {
        f"precip_tune/spaces/shipped/{f.name}": f.read_bytes() for f in SHIPPED.glob("*.yaml")
    }
    metadata = installed.read_text("METADATA") or ""
    about = {
        "METADATA": re.sub(r"(?m)^Version: .*", f"Version: {_VERSION}", metadata, count=1),
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "entry_points.txt": installed.read_text("entry_points.txt") or "",
    }
    folder = f"precip_tune-{_VERSION}.dist-info"
    files |= {f"{folder}/{name}": text.encode() for name, text in about.items()}
    lines = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{folder}/RECORD"] = "".join([*lines, f"{folder}/RECORD,,\n"]).encode()
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
