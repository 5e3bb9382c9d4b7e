"""One study of a job, from taking its lock to logging its report."""

import pickle
from contextlib import ExitStack
from dataclasses import replace

from precip_tune.api.tune_progress import SearchProgress
from precip_tune.core.errors import OperationError
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.conclusion import conclude, shortlist
from precip_tune.evaluation.selection.ranking import ranked
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.search.messages import Order
from precip_tune.search.settings import SearchSettings
from precip_tune.spaces.bound import BoundSpace
from precip_tune.spaces.space import Space
from precip_tune.tracking.location import Location
from precip_tune.tracking.studies import load_study
from precip_tune.tracking.study_log import open_study

_PRUNE_EVERY = 250  # trials


class NothingToRecommend(OperationError):
    """The study's own failure, unlike a full disk or a dead server, which end the whole job."""


class OpenStudy:
    """Holds the study's lock until `lock` is closed."""

    def __init__(
        self,
        location: Location,
        name: str,
        problem: Problem,
        space: Space,
        settings: SearchSettings,
        resume: bool,
        progress: SearchProgress,
    ) -> None:
        self.name, self.problem = name, problem
        self._location, self._space, self._progress = location, space, progress
        self.lock = ExitStack()
        given = settings if resume else settings.over({})
        self._log = self.lock.enter_context(
            open_study(location, name, problem, space, given.to_json(), resume)
        )
        self._settings = settings.over(self._log.settings)
        self._trials = list(self._log.earlier)
        self._best = ranked(self._trials, settings.metrics)[:1]
        self._failed = sum(trial.status == "failed" for trial in self._trials)
        if resume:
            progress.note(f"{name}: resuming after {len(self._trials):,} trials")

    @property
    def wants_trials(self) -> bool:
        return self._settings.trials is None or len(self._trials) < self._settings.trials

    def order(self, bound: BoundSpace) -> Order:
        self._show()
        task, seed = pickle.dumps(self.problem.validation), self.problem.seed
        earlier = self._log.earlier
        return Order(self.name, task, bound, bound.starts(), self._settings, seed, earlier)

    def record(self, trial: Trial) -> None:
        self._log.submit(trial)
        light = replace(trial, artifacts={})
        self._trials.append(light)
        if len(self._trials) % _PRUNE_EVERY == 0:
            self._drop_forecasts()
        self._best = ranked([*self._best, light], self._settings.metrics)[:1]
        self._failed += trial.status == "failed"
        self._show()

    def conclude(self, report: bool) -> Study:
        if len(self._trials) == len(self._log.earlier):
            stored = load_study(self._location, self.name)
            if stored.conclusion:  # the test period is scored once
                return stored
        metrics = self._settings.metrics
        trials = {trial.number: trial for trial in self._trials}
        finalists = self._log.with_forecasts(shortlist(self._trials, metrics))
        trials |= {trial.number: trial for trial in finalists}
        in_order = [trials[number] for number in sorted(trials)]
        try:
            conclusion = conclude(self.problem, in_order, metrics, self._space.recommend)
        except OperationError as error:
            raise NothingToRecommend(str(error)) from None
        if not report:
            return self._log.conclude(conclusion)
        from precip_tune.report.study import study_html

        return self._log.conclude(conclusion, study_html)

    def _drop_forecasts(self) -> None:
        """Memory must not grow with the study, and `conclude` reads only the leaders'."""
        leaders = {trial.number for trial in shortlist(self._trials, self._settings.metrics)}
        for place, trial in enumerate(self._trials):
            if trial.forecasts is not None and trial.number not in leaders:
                self._trials[place] = replace(trial, forecasts=None, fold_metrics=[], details={})

    def _show(self) -> None:
        state = f", {self._failed:,} failed" if self._failed else ""
        if self._log.outage:
            state += f", {self._log.waiting:,} waiting on disk for the tracking server"
        for best in self._best:
            metric = self._settings.metrics[0]
            state += f"; best {metric} {best.metrics[metric]:.4g}, {best.label}"
        self._progress.update(self.name, len(self._trials), self._settings.trials, state)
