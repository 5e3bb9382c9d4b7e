"""The studies and models of a workspace or server."""

from pathlib import Path

import pandas as pd

from precip_tune.api.checks import checked
from precip_tune.tracking import listing
from precip_tune.tracking.location import open_location


@checked
def list_studies(
    *, workspace: Path | str | None = None, tracking_uri: str | None = None
) -> pd.DataFrame:
    """List the studies, oldest first.

    Parameters
    ----------
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    pandas.DataFrame
        A row for each study, with its `owner` and `state` as in `status`. Until it has chosen a
        model, a study has no trials, model or skill here.

    Examples
    --------
    >>> precip_tune.list_studies()["study"].tolist()
    ['my-gauge']
    """
    with open_location(workspace, tracking_uri) as location:
        table = pd.DataFrame(listing.study_rows(location), columns=listing.STUDY_COLUMNS)
    return table.astype({"trials": "Int64", "test_skill": float})


@checked
def list_models(
    *, workspace: Path | str | None = None, tracking_uri: str | None = None
) -> pd.DataFrame:
    """List the registered models.

    Parameters
    ----------
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    pandas.DataFrame
        A row for each model, with its champion's version and why that was promoted.

    Examples
    --------
    >>> precip_tune.list_models()["champion"].tolist()
    [1]
    """
    with open_location(workspace, tracking_uri) as location:
        table = pd.DataFrame(listing.model_rows(location), columns=listing.MODEL_COLUMNS)
    return table.astype({"champion": "Int64"})
