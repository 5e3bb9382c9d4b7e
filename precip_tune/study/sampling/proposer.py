"""Optuna's ask and tell over a space's tree, proposing only models that are new and can run.

Tune's `OptunaSearch` cannot draw again, resume a define-by-run space or bound its history.
"""

import heapq
import json
from collections.abc import Sequence

import optuna
from optuna.trial import FrozenTrial, TrialState

from precip_tune.core.cache import fingerprint
from precip_tune.evaluation.selection.effort import BALANCED
from precip_tune.evaluation.selection.ranking import losses
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.metrics.direction import loss
from precip_tune.spaces.bound import Candidate
from precip_tune.spaces.dimensions import Params
from precip_tune.study.messages import SearchRequest
from precip_tune.study.sampling.allocation import Allocation
from precip_tune.study.sampling.distributions import ended_trial, suggest
from precip_tune.study.sampling.samplers import make_strategy

PENALTY = 1e12  # for a failure: samplers learn nothing from an exception or a NaN
_STOPPED = 1e9
_GUIDED_DRAWS = 2  # further draws for one trial are random, which is cheap and leaves a rut
_ALLOCATED_DRAWS = 6  # after so many, the option that was due has no new model to give
_MOST_REPEATS = 12
_MOST_DRAWS = 60
# A sampler whose cost grows with its history is left the best and the latest trials.
LONGEST_HISTORY = 260
_KEPT_BEST = 40
_KEPT_LATEST = 100


def model_key(candidate: Candidate) -> str:
    return fingerprint(json.dumps(candidate.model, sort_keys=True, default=str))


class Proposer:
    """Asks an Optuna study for candidates, and tells it their scores."""

    def __init__(self, request: SearchRequest) -> None:
        settings = request.settings
        self._space, self._metrics = request.space, settings.metrics
        self._is_grid = settings.sampler == "grid"  # whose points may make the same model
        # A resumed study must not make its first draws again.
        seed = (request.validation.seed + 7919 * len(request.earlier)) % 2**32
        self._strategy = make_strategy(settings, request.space, seed)
        self._redraws = self._strategy.sampler  # a user's own sampler makes every draw
        if isinstance(settings.sampler, str):
            self._redraws = optuna.samplers.RandomSampler(seed ^ 0x5EED)
        self._study = self._new_study()
        self._asked: dict[int, optuna.Trial] = {}
        self._seen: set[str] = set()
        # Without a number of trials to fill, a repeat ends the study: look longer first.
        self._most_repeats = _MOST_REPEATS if settings.trials else _MOST_DRAWS
        self.is_exhausted = False  # the last `ask` found no new model
        self.has_stopped = False  # the sampler has ended the study, as a finished grid does
        is_balanced = settings.sampler == BALANCED
        self._allocation = Allocation(self._space, self._metrics, seed) if is_balanced else None
        for trial in request.earlier:
            self._seen.add(model_key(self._space.candidate(trial.params)))
            if self._allocation:
                self._allocation.began(trial.params, trial.model, {})
                self._allocation.ended(trial)
            self._add(self._complete(trial.params), self._losses(trial))

    @property
    def history(self) -> list[FrozenTrial]:
        return self._study.get_trials(deepcopy=False)

    def ask(self, number: int, start: Params | None = None) -> Candidate:
        """Draw a new candidate. After many draws, accept a repeat or else a refused model."""
        self._forget()
        allocation = self._allocation if start is None else None
        chosen, repeats, draws = allocation.next_choices() if allocation else {}, 0, 0
        while True:
            if start is not None and not draws:
                self._study.enqueue_trial(self._complete(start))
            elif allocation and draws < _ALLOCATED_DRAWS:
                kept = {} if draws else allocation.next_settings(chosen)
                self._study.enqueue_trial(kept | chosen)
            asked, candidate = self._draw(guided=draws < _GUIDED_DRAWS)
            draws += 1
            is_repeat = (key := model_key(candidate)) in self._seen
            repeats += is_repeat
            is_start = start is not None and draws == 1  # the space has checked those
            is_good = (is_start and self._is_grid) or (
                not is_repeat and (is_start or not self._space.refusal(candidate.model))
            )
            if is_good or repeats >= self._most_repeats or draws >= _MOST_DRAWS:
                break
            self._tell(asked, None if is_repeat else [PENALTY] * len(self._metrics))
        self._asked[number] = asked
        if self._allocation:
            self._allocation.began(candidate.params, candidate.model, chosen)
        self._seen.add(key)
        self.is_exhausted = not is_good
        return candidate

    def tell(self, trial: Trial) -> None:
        asked = self._asked.pop(trial.number)
        if self._allocation:
            self._allocation.ended(trial)
        if asked.study is self._study:
            self._tell(asked, self._losses(trial))
        else:  # asked before the history was cut
            self._add(asked.params, self._losses(trial))

    def _new_study(self) -> optuna.Study:
        directions = [optuna.study.StudyDirection.MINIMIZE] * len(self._metrics)
        return optuna.create_study(sampler=self._strategy.sampler, directions=directions)

    def _draw(self, guided: bool) -> tuple[optuna.Trial, Candidate]:
        self._study.sampler = self._strategy.sampler if guided else self._redraws
        asked = self._study.ask()
        for dimension in self._strategy.always:
            suggest(asked, dimension)
        candidate = self._space.draw(lambda dimension: suggest(asked, dimension))
        self._study.sampler = self._strategy.sampler
        return asked, candidate

    def _tell(self, asked: optuna.Trial, values: list[float] | None) -> None:
        try:
            self._study.tell(asked, values, TrialState.COMPLETE if values else TrialState.FAIL)
        except RuntimeError as error:
            if "Study.stop" not in str(error):  # which Optuna allows only inside `optimize`
                raise
            self.has_stopped = True

    def _losses(self, trial: Trial) -> list[float]:
        if trial.status == "stopped" and "stations" in (rung := [{}, *trial.fold_metrics][-1]):
            # Behind all that reached a larger sample, and in order among those of the same.
            behind = _STOPPED / rung["stations"]
            return [min(behind + loss(name, rung[name]), PENALTY) for name in self._metrics]
        if trial.status != "finished":
            return [PENALTY] * len(self._metrics)
        return [min(each, PENALTY) for each in losses(trial, self._metrics)]

    def _complete(self, params: Params) -> Params:
        return {dimension.name: dimension.default for dimension in self._strategy.always} | params

    def _add(self, params: Params, values: Sequence[float]) -> None:
        self._study.add_trial(ended_trial(params, self._space.named, values))

    def _forget(self) -> None:
        if not self._strategy.forgets or len(self.history) < LONGEST_HISTORY:
            return
        done = [trial for trial in self.history if trial.state == TrialState.COMPLETE]
        kept = {trial.number for trial in done[-_KEPT_LATEST:]}
        for column in zip(*(trial.values for trial in done), strict=True):
            ranks = zip(column, (trial.number for trial in done), strict=True)
            best = heapq.nsmallest(_KEPT_BEST // len(self._metrics), ranks)
            kept.update(number for _, number in best)
        self._study = self._new_study()
        self._study.add_trials(trial for trial in done if trial.number in kept)
