"""Withdraw an issued forecast."""

from datetime import date
from pathlib import Path

import pandas as pd

from precip_tune.api.checks import checked
from precip_tune.api.forecast import parse_day
from precip_tune.tracking import registry
from precip_tune.tracking.issued_forecasts import IssuedForecasts
from precip_tune.tracking.location import open_location


@checked
def withdraw(
    model: str,
    *,
    issued: str | date | None = None,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
) -> pd.Timestamp:
    """Withdraw an issued forecast and the data that came with it.

    Its run stays in MLflow, marked as withdrawn. Load the model again to forecast without it.

    Parameters
    ----------
    model
        A promoted model's name.
    issued
        The month in the forecast's column `issued`. By default, the newest forecast is withdrawn.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    pandas.Timestamp
        The date in that forecast's column `issued`.

    Examples
    --------
    >>> outlook = precip_tune.load_model("my-model").forecast(issue=True)
    >>> precip_tune.withdraw("my-model") == outlook["issued"][0]
    True
    """
    origin = None if issued is None else parse_day(issued, "--issued")
    with open_location(workspace, tracking_uri) as location:
        registry.require_model(location, model)
        with IssuedForecasts(location, model).writing() as forecasts:
            return pd.Timestamp(forecasts.withdraw(origin).params["origin"])
