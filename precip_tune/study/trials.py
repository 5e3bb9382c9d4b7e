"""A running study's trials: each is logged as it ends, and the leaders are kept for selection."""

import math
import pickle
import time
from collections import deque
from dataclasses import replace

from precip_tune.data.wording import counted
from precip_tune.evaluation.selection.conclusion import shortlist
from precip_tune.evaluation.selection.ranking import losses, ranked
from precip_tune.evaluation.selection.trial import (
    FIRST_REFERENCE,
    Trial,
    commonest_failure,
    trial_counts,
)
from precip_tune.spaces.bound import BoundSpace
from precip_tune.study.messages import DrawPlots
from precip_tune.study.progress import SearchProgress
from precip_tune.study.settings import SearchSettings
from precip_tune.tracking.states import progress_facts
from precip_tune.tracking.study_log import StudyLog

_PRUNE_EVERY = 250  # trials times stations
_TIMED_TRIALS = 50


class StudyTrials:
    """The trials of a running study."""

    def __init__(
        self, log: StudyLog, space: BoundSpace, settings: SearchSettings, progress: SearchProgress
    ) -> None:
        self._space, self._validation = space, log.problem.validation
        self._log, self._settings, self._progress = log, settings, progress
        self._trials = list(log.earlier)
        self.references: list[Trial] = []  # they are logged with the conclusion
        self._best = ranked(self._trials, settings.metrics)[:1]
        self._counts = trial_counts(self._trials)
        self._ends: deque[float] = deque(maxlen=_TIMED_TRIALS)
        self._deadline = math.inf

    @property
    def has_grown(self) -> bool:
        return len(self._trials) > len(self._log.earlier)

    def why_no_more(self) -> str:
        done, total = len(self._trials), self._settings.trials
        if self._settings.sampler == "grid":
            if not self._space.starts([trial.params for trial in self._trials]):
                return "every point of the grid has been tried"
        elif total is None or done < total:
            return "the sampler found no model that has not been tried"
        return f"the study already has {counted(done, 'trial')}; for more, give a larger --trials"

    def add(self, trial: Trial) -> None:
        if trial.number <= FIRST_REFERENCE:
            self.references.append(trial)
            return
        self._log.submit(trial, self._space.what_differs(trial.params))
        light = replace(trial, artifacts={})
        self._trials.append(light)
        if len(self._trials) % max(_PRUNE_EVERY // self._validation.stations, 1) == 0:
            self._drop_forecasts()
        self._best = ranked([*self._best, light], self._settings.metrics)[:1]
        self._counts[trial.status] += 1
        self._ends.append(now := time.time())
        budget = self._settings.time_budget or math.inf
        self._deadline = min(self._deadline, now - trial.seconds + budget)
        self.show()

    def for_selection(self) -> list[Trial]:
        """Return all trials in order, the leading ones with their validation forecasts."""
        self._log.flush(lambda waiting: self._progress.logging(self._log.name, waiting))
        leaders = self._log.with_forecasts(self._leaders())
        trials = {trial.number: trial for trial in (*self._trials, *leaders)}
        return [trials[number] for number in sorted(trials)]

    def plot_request(self) -> DrawPlots:
        import matplotlib

        metric = self._settings.metrics[0]
        rows = [
            (trial.params, losses(trial, [metric])[0] if trial.status == "finished" else math.nan)
            for trial in sorted(self._trials, key=lambda trial: trial.number)
        ]
        return DrawPlots(pickle.dumps((rows, self._space.named)), metric, matplotlib.get_cachedir())

    def show(self) -> None:
        state = f", {failed:,} failed" if (failed := self._counts["failed"]) else ""
        if self._log.outage:
            state += f", {self._log.waiting:,} waiting on disk for the tracking server"
        for best in self._best:
            metric = self._settings.metrics[0]
            state += f"; best {metric} {best.metrics[metric]:.4g}, {best.label}"
        self._progress.update(self._log.name, len(self._trials), self._settings.trials, state)
        facts = progress_facts(self._counts, self._best, self._settings.metrics[0])
        self._log.heartbeat.facts |= facts | {"ends": self._expected_end()}

    def _expected_end(self) -> float | None:
        """Estimate when the search will end, from the pace of the latest trials."""
        end, ends, total = self._deadline, self._ends, self._settings.trials
        if total and len(ends) > 1:
            pace = (ends[-1] - ends[0]) / (len(ends) - 1)
            end = min(end, ends[-1] + pace * (total - len(self._trials)))
        return end if math.isfinite(end) else None

    def show_failures(self) -> None:
        if self._counts["failed"] and self._best:  # if all have failed, the error says why
            failed, reason = (
                counted(self._counts["failed"], "trial"),
                commonest_failure(self._trials),
            )
            self._progress.note(f"{self._log.name}: {failed} failed; {reason}")
        for each in self.references:
            if each.status != "finished":
                self._progress.note(
                    f"{self._log.name}: the reference {each.family} is left out: {each.reason}"
                )

    def close(self) -> None:
        self._progress.remove(self._log.name)

    def _leaders(self) -> list[Trial]:
        return shortlist(self._trials, self._settings.metrics, self._validation)

    def _drop_forecasts(self) -> None:
        """Free memory by dropping all forecasts but the leaders', which `conclude` reads."""
        leaders = {trial.number for trial in self._leaders()}
        for place, trial in enumerate(self._trials):
            if trial.forecasts is not None and trial.number not in leaders:
                self._trials[place] = replace(trial, forecasts=None, fold_metrics=[], details={})
