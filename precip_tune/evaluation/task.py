"""Rolling-origin forecasting over folds, scored beside climatology."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.evaluation.forecasts import Forecasts, issue
from precip_tune.evaluation.outlook import Outlook
from precip_tune.evaluation.spread import Climate, Spread
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.climatology import Climatology
from precip_tune.forecasters.history import History, take
from precip_tune.forecasters.part import Fitted, Part, Shape
from precip_tune.metrics import probabilistic
from precip_tune.metrics.diebold_mariano import diebold_mariano
from precip_tune.metrics.point import point_scores, rmse, seasonal_naive_mae, skill

Scores = dict[str, float]


@dataclass(frozen=True, eq=False)
class Task:
    """All that a model is given. A validation task's history ends before the test period."""

    history: History
    target: Target
    folds: tuple[tuple[int, int], ...]
    seed: int
    earlier_folds: tuple[tuple[int, int], ...] = ()  # whose errors set the first intervals

    @property
    def start(self) -> int:
        return self.folds[0][0]

    @property
    def shape(self) -> Shape:
        history = self.history
        indices = len(history.index_names)
        return Shape(self.start, history.period, self.target.steps, indices, len(history))

    def fit_folds(self, part: Part) -> Iterator[tuple[Fitted, Floats]]:
        """Fit on all before each fold, then forecast from its origins with parameters held."""
        for start, stop in self.folds:
            fitted = part.fit(self.history.until(start), self.target.steps, self.seed)
            yield fitted, self.forecast_fold(fitted, start, stop)

    def forecast_fold(self, fitted: Fitted, start: int, stop: int) -> Floats:
        return issue(fitted, self.history.until(stop), np.arange(start, stop), self.target)

    def forecast(self, part: Part) -> Forecasts:
        return Forecasts(self.start, np.vstack([values for _, values in self.fit_folds(part)]))

    def rehearse(self, part: Part) -> Forecasts:
        """Forecasts over the earlier folds, as far back as the model can be fitted."""
        past = self.no_past
        for fold in reversed(self.earlier_folds):
            rehearsal = replace(self, folds=(fold,))
            if part.refusal(rehearsal.shape):
                break
            try:
                past = rehearsal.forecast(part).followed_by(past)
            except (ValueError, ArithmeticError):
                break
        return past

    @property
    def no_past(self) -> Forecasts:
        return Forecasts(self.start, np.empty((0, len(self.target.leads))))

    @cached_property
    def climatology(self) -> Forecasts:
        return self.forecast(Climatology())

    @cached_property
    def observed(self) -> Floats:
        return self.climatology.observed(self.history, self.target)

    def quantiles(self, forecasts: Forecasts, past: Forecasts | None = None) -> Floats:
        """Each forecast's distribution, from the errors known when its fold began."""
        record = (past or self.no_past).followed_by(forecasts)
        blocks = []
        for (start, stop), climate in zip(self.folds, self._climates, strict=True):
            known = Forecasts(record.start, record.values[: start - record.start])
            spread = Spread.fit(climate, self.history.until(start), self.target, known)
            rows = slice(start - self.start, stop - self.start)
            blocks.append(spread.quantiles(forecasts.values[rows], self._seasons[rows]))
        return np.concatenate(blocks)

    def outlook(self, forecasts: Forecasts, past: Forecasts | None = None) -> Outlook:
        return Outlook.of(self.quantiles(forecasts, past), self._edges)

    def scores(self, forecasts: Forecasts, past: Forecasts | None = None) -> Scores:
        """Every metric, with all leads pooled, and the skill and DM test against climatology."""
        observed, values, reference = self.observed, forecasts.values, self.climatology.values
        training = self.history.values[: self.start]
        before = forecasts.origins[:, None] - np.arange(1, self.target.window + 1)
        previous = take(self.history.values, before).sum(axis=1)
        scores = point_scores(
            observed.ravel(),
            values.ravel(),
            naive_mae=seasonal_naive_mae(self._totals(training), self.history.period),
            previous=previous.repeat(values.shape[1]),
        )
        test = diebold_mariano(observed, values, reference, lead=self.target.steps)
        scores["skill"] = skill(_rmse(observed, reference), scores["rmse"])
        scores |= {"dm_stat": test.statistic, "dm_pvalue": test.pvalue}
        scores |= self._probability_scores(self.quantiles(forecasts, past))
        if len(self.target.leads) > 1:
            for column, lead in enumerate(self.target.leads):
                scores[f"rmse_lead_{lead}"] = _rmse(observed[:, column], values[:, column])
        return scores

    def losses(self, forecasts: Forecasts, metric: str) -> Floats:
        """The loss at each scored origin that is nearest to `metric`; squared error by default."""
        if metric in ("crps", "crpss", "rpss"):
            losses = probabilistic.crps(self.observed, self.quantiles(forecasts))
        else:
            power = 1 if metric in ("mae", "mase", "apb", "amape") else 2
            losses = np.abs(forecasts.values - self.observed) ** power
        return np.nansum(losses, axis=1)[~np.isnan(self.observed).all(axis=1)]

    def _probability_scores(self, quantiles: Floats) -> Scores:
        known = ~np.isnan(self.observed)
        if not known.any():
            return dict.fromkeys(("crps", "crpss", "rpss", "coverage_80", "coverage_95"), np.nan)
        crps = self._mean(probabilistic.crps(self.observed, quantiles))
        chances = probabilistic.tercile_chances(quantiles, self._edges)
        rps = self._mean(probabilistic.rps(self.observed, chances, self._edges))
        return {
            "crps": crps,
            "crpss": skill(self._climatology_crps, crps),
            "rpss": skill(self._equal_odds_rps, rps),
            "coverage_80": self._mean(probabilistic.covered(self.observed, quantiles, 0.80)),
            "coverage_95": self._mean(probabilistic.covered(self.observed, quantiles, 0.95)),
        }

    @cached_property
    def _climatology_crps(self) -> float:
        """With its distribution made as the model's is: a harder mark than the past values."""
        quantiles = self.quantiles(self.climatology, self.rehearse(Climatology()))
        return self._mean(probabilistic.crps(self.observed, quantiles))

    @cached_property
    def _equal_odds_rps(self) -> float:
        odds = self._by_target([climate.odds for climate in self._climates])
        return self._mean(probabilistic.rps(self.observed, odds, self._edges))

    @cached_property
    def _climates(self) -> list[Climate]:
        return [
            Climate.of(self.history.until(start), self.target.window) for start, _ in self.folds
        ]

    @cached_property
    def _seasons(self) -> Ints:
        return self.history.season(self.climatology.steps(self.target))

    @cached_property
    def _edges(self) -> Floats:
        return self._by_target([climate.edges for climate in self._climates])

    def _by_target(self, by_fold_and_season: list[Floats]) -> Floats:
        folds = np.repeat(np.arange(len(self.folds)), [stop - start for start, stop in self.folds])
        return np.array(by_fold_and_season)[folds[:, None], self._seasons]

    def _mean(self, by_target: np.ndarray) -> float:
        return float(by_target[~np.isnan(self.observed)].mean())

    def fold_scores(self, values: Floats, fold: int) -> Scores:
        start, stop = self.folds[fold]
        rows = slice(start - self.start, stop - self.start)
        error = _rmse(self.observed[rows], values)
        reference = _rmse(self.observed[rows], self.climatology.values[rows])
        return {"rmse": error, "skill": skill(reference, error)}

    def _totals(self, values: Floats) -> Floats:
        return np.convolve(values, np.ones(self.target.window), mode="valid")


def _rmse(observed: Floats, forecast: Floats) -> float:
    known = ~np.isnan(observed)
    return rmse(observed[known], forecast[known])
