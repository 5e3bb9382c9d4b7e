"""The exact log-likelihood by dense matrices, which shares no code with any contestant's filter.

What the libraries report cannot be compared: they start their filters in different ways, and
statsmodels' figure can be off by thousands beside a unit root.
"""

import numpy as np
from scipy import linalg
from statsmodels.tsa.arima_process import arma_acovf

from precip_tune.core.arrays import Floats

SEASON = 12


def exact_log_likelihood(values: Floats, order: tuple[int, ...], coefficients: Floats) -> float:
    """Of the differenced series at the best variance, with missing values integrated out."""
    p, d, q, seasonal_p, seasonal_d, _ = order
    ar, ma, seasonal_ar, seasonal_ma = np.split(coefficients, np.cumsum([p, q, seasonal_p]))
    gaps = np.isnan(values)
    columns = np.column_stack([np.eye(len(values))[:, gaps], np.nan_to_num(values)])
    for lag in [1] * d + [SEASON] * seasonal_d:
        columns = columns[lag:] - columns[:-lag]
    try:
        autocovariance = arma_acovf(
            _product(-ar, -seasonal_ar), _product(ma, seasonal_ma), len(columns)
        )
        root = linalg.cholesky(linalg.toeplitz(autocovariance), lower=True)
    except (ValueError, linalg.LinAlgError):  # not stationary
        return -np.inf
    whitened = linalg.solve_triangular(root, columns, lower=True)
    *unknowns, residual = abs(np.linalg.qr(whitened, mode="r").diagonal())
    count = len(columns) - gaps.sum()
    determinants = np.log(root.diagonal()).sum() + np.log(unknowns).sum()
    return float(-count / 2 * (1 + np.log(2 * np.pi * residual**2 / count)) - determinants)


def _product(plain: Floats, seasonal: Floats) -> Floats:
    spread = np.zeros(len(seasonal) * SEASON + 1)
    spread[::SEASON] = [1, *seasonal]
    return np.convolve([1, *plain], spread)
