"""Choosing the model in use."""

from pathlib import Path

from precip_tune.api.checks import checked
from precip_tune.tracking import promotion
from precip_tune.tracking.location import open_location
from precip_tune.tracking.promotion import Promotion


@checked
def promote(
    study: str,
    model: str,
    *,
    run: str | None = None,
    force: bool = False,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
) -> Promotion:
    """Refit the study's recommended model, or the trial `run`, and make it `model`'s champion.

    Raises `OperationError` if its test RMSE is over 5% above climatology's or the present
    champion's (1%, if that is significant), or rests on under eight forecasts, unless `force`
    is set.
    """
    with open_location(workspace, tracking_uri) as location:
        return promotion.promote(location, study, model, run, force)


@checked
def rollback(
    model: str, *, workspace: Path | str | None = None, tracking_uri: str | None = None
) -> int:
    """Make the champion before the present one the champion again, and give its version."""
    with open_location(workspace, tracking_uri) as location:
        return promotion.rollback(location, model)
