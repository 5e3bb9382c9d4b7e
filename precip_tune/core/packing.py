"""Large arrays as short text, for the JSON files of a network."""

import base64
import io
import zlib

import numpy as np

from precip_tune.core.arrays import Floats

_SAMPLE_BYTES = 2**14


def is_worth_compressing(data: bytes) -> bool:
    """Tell whether a sample shrinks. Computed numbers take long to compress, and hardly do."""
    sample = data[len(data) // 2 :][:_SAMPLE_BYTES]
    return len(sample) < _SAMPLE_BYTES or len(zlib.compress(sample, 1)) < 0.8 * len(sample)


def packed(array: np.ndarray) -> str:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    data = buffer.getvalue()
    return base64.b64encode(zlib.compress(data, int(is_worth_compressing(data)))).decode()


def unpacked(text: str) -> Floats:
    return np.load(io.BytesIO(zlib.decompress(base64.b64decode(text))), allow_pickle=False)
