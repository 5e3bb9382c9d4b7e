"""One model with `fit` and `predict`, without Ray or MLflow."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from precip_tune.api.backtest import default_part, load_rain, result_of
from precip_tune.api.checks import check_types, checked
from precip_tune.api.forecast import Model
from precip_tune.api.problems import Framing
from precip_tune.api.summary import Summary
from precip_tune.core.errors import InputError
from precip_tune.data.hindcasts.read import HindcastSources
from precip_tune.data.indices import IndexSources
from precip_tune.data.network.network import Network
from precip_tune.data.options import ALL_STATIONS, ReadOptions
from precip_tune.data.read import Source, listed_sources
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.indices import DEFAULT_DELAY
from precip_tune.evaluation.issuing.final_fit import fit_model
from precip_tune.spaces.space import SpaceSource


class _NotFittedError(NotFittedError, InputError):
    pass


@dataclass(eq=False, repr=False)
class Forecaster(BaseEstimator):
    """Fit one model to a gauge or a network and forecast with it, as `promote` would.

    It follows scikit-learn's conventions, and uses neither Ray nor MLflow.

    Parameters
    ----------
    model
        A model, as for `backtest`. To use a study's choice, give `TuneResult.model`.
    horizon, window, lead, test, index_delay, issue_month, seed
        What to forecast, as for `backtest`. The errors on validation and on the `test` steps set
        the intervals. The model itself is then fitted on the whole record.
    pool
        Whether to fit the data as a network. By default, several stations are a network.

    Attributes
    ----------
    backtest_
        The forecasts and scores on the test period, as a `BacktestResult`.
    model_
        The fitted `Model`.

    Examples
    --------
    >>> forecaster = precip_tune.Forecaster("sarima", horizon=6).fit("rain.csv")
    >>> forecaster.predict()["lead"].tolist()
    [1, 2, 3, 4, 5, 6]
    >>> forecaster.summary().coefficients["term"].tolist()
    ['ma.L1', 'ma.S.L12', 'sigma2']
    """

    model: SpaceSource = "auto"
    horizon: int = field(default=1, kw_only=True)
    window: int = field(default=1, kw_only=True)
    lead: int = field(default=1, kw_only=True)
    test: int | None = field(default=None, kw_only=True)
    index_delay: int = field(default=DEFAULT_DELAY, kw_only=True)
    issue_month: int | str | None = field(default=None, kw_only=True)
    seed: int = field(default=0, kw_only=True)
    pool: bool | None = field(default=None, kw_only=True)

    @checked
    def fit(
        self,
        data: Source | list[Source],
        *,
        index: IndexSources = None,
        hindcast: HindcastSources = None,
        gauges: str | Path | None = None,
        **read_options: Any,
    ) -> Self:
        """Score the model on the test period, and then fit it on the whole record.

        Parameters
        ----------
        data
            A record or a network, as for `backtest`.
        index, hindcast, gauges
            The predictors, the hindcasts and the stations' coordinates, as for `backtest`.
        **read_options
            How to read `data`, as for `read_record`.

        Returns
        -------
        Forecaster
            This object, which now has `backtest_` and `model_`.
        """
        check_types(type(self), settings := self.get_params(deep=False))
        reading = ReadOptions.from_keywords(read_options)
        sources, pool = listed_sources(data, reading), settings.pop("pool")
        model = settings.pop("model")
        framing = Framing.of(sources, index=index, hindcast=hindcast, **settings)
        may_pool = len(sources) > 1 or reading.station in (None, ALL_STATIONS)
        rain = load_rain(sources, reading, may_pool if pool is None else pool, gauges)
        if pool is None and isinstance(rain, Network) and len(rain) + len(rain.left_out) == 1:
            rain = rain.records[0]
        problem = framing.problem(rain)
        test = evaluate_on_test(problem, part := default_part(problem, model))
        fitted = fit_model(problem, part, test)
        self.backtest_ = result_of(problem, test)
        self.model_ = Model(rain.name, 0, fitted.label, fitted)
        return self

    def predict(self, horizon: int | None = None, **options: Any) -> pd.DataFrame:
        """Forecast the steps after the newest observation, with intervals and chances.

        Parameters
        ----------
        horizon
            Forecast 1 to this many steps ahead. By default, the forecaster's `horizon` is used.
        **options
            The other arguments of `Model.forecast`.

        Returns
        -------
        pandas.DataFrame
            A row for each station and lead, as from `Model.forecast`.
        """
        return self._fitted().forecast(horizon=horizon, **options)

    def summary(self, station: str | None = None) -> Summary:
        """Return the model's coefficients, weights and formulas.

        Parameters
        ----------
        station
            The station to describe. By default, the first 50 stations are described.

        Returns
        -------
        Summary
            The tables and formulas. Its heading also has the verdict of the test period.
        """
        summary = self._fitted().summary(station)
        return replace(summary, heading=f"{summary.heading} {self.backtest_.verdict}")

    def _fitted(self) -> Model:
        if not hasattr(self, "model_"):
            raise _NotFittedError("this Forecaster is not fitted yet; call `fit` first")
        return self.model_
