"""Large arrays as short text, for the JSON files of a network."""

import base64
import io
import zlib

import numpy as np

from precip_tune.core.arrays import Floats


def packed(array: np.ndarray) -> str:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return base64.b64encode(zlib.compress(buffer.getvalue(), 1)).decode()


def unpacked(text: str) -> Floats:
    return np.load(io.BytesIO(zlib.decompress(base64.b64decode(text))), allow_pickle=False)
