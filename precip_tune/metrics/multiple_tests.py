"""P-values adjusted for their number."""

import numpy as np

from precip_tune.core.arrays import Floats


def adjusted_pvalues(pvalues: Floats) -> Floats:
    """Adjust p-values for the false discovery rate, by Benjamini and Hochberg's method.

    Of those under 0.05, one in twenty is expected to be chance. Where no difference is real, any
    is claimed at most one time in twenty. A NaN is not counted as a test.
    """
    # SciPy has this too, in a module that takes half a second to import.
    order, adjusted = np.argsort(pvalues)[: np.sum(~np.isnan(pvalues))], pvalues.copy()
    scaled = pvalues[order] * len(order) / np.arange(1, len(order) + 1)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted
