"""A promoted model's outlooks of its test period, for any target that it is asked for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from precip_tune.evaluation.backtesting.chances import chances
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.backtesting.split import Split
from precip_tune.evaluation.backtesting.station_results import forecast_frame
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.target import Target


def tested_outlooks(model: FittedModel, target: Target) -> pd.DataFrame | None:
    """Return the test period's outlooks. The validation period chose the model, so is left out."""
    if not model.tested or model.past.start > model.tested.start:
        return None
    # Stations with a study each have their own test period and their own shrinkage weights.
    groups = (
        [slice(None)] if model.part else [slice(at, at + 1) for at in range(len(model.network))]
    )
    frames = []
    for columns in groups:
        network = replace(model.network, records=model.network.records[columns])
        first, begin = int(model.network.firsts[columns].min()), int(model.starts[columns].min())
        is_tested = ~np.isnan(model.tested.values[:, columns]).all(axis=(1, 2))
        start, begin = int(model.tested.origins[is_tested][0]), max(begin, first)
        split = Split((begin,), start, len(model.rain)).shifted(-first)
        problem = Problem(network, model.indices, target, split, 0)
        past, skipped = model.past_forecasts(target, columns)[0], max(begin - model.past.start, 0)
        values = np.full((len(model.rain) - past.start, *past.values.shape[1:]), np.nan)
        values[: len(past.values)] = past.values
        record = Forecasts(
            past.start + skipped - first, values[skipped:], bool(model.dynamical[columns].any())
        )
        with np.errstate(all="ignore"):
            outlook = chances(problem.test, record, whole=True).outlook
        assert outlook
        tested = Forecasts(split.test_start, values[start - past.start :])
        frames.append(forecast_frame(problem, tested, outlook.columns()))
    return pd.concat(frames, ignore_index=True).dropna(subset=["observed", "forecast"])
