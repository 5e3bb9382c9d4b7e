"""P-values adjusted for their number."""

import numpy as np

from precip_tune.core.arrays import Floats


def adjusted_pvalues(pvalues: Floats) -> Floats:
    """Benjamini and Hochberg's: of those under 0.05, one in twenty is expected to be chance.

    Where no difference is real, any is claimed at most one time in twenty. NaN is no test.
    """
    from scipy.stats import false_discovery_control

    adjusted, tested = pvalues.copy(), ~np.isnan(pvalues)
    adjusted[tested] = false_discovery_control(pvalues[tested])
    return adjusted
