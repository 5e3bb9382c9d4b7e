"""Ray Tune's OptunaSearch over a space's tree, proposing only models that are new and can run."""

import heapq
import json
from collections.abc import Sequence
from dataclasses import dataclass

import optuna
from optuna.trial import FrozenTrial, TrialState
from ray.tune.search.optuna import OptunaSearch

from precip_tune.core.cache import fingerprint
from precip_tune.evaluation.selection.ranking import losses
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.search.distributions import distribution, suggest
from precip_tune.search.messages import Order
from precip_tune.search.samplers import make_strategy
from precip_tune.spaces.bound import BoundSpace, Candidate
from precip_tune.spaces.dimensions import Dimension, Params

PENALTY = 1e12  # for a failure: samplers learn nothing from an exception or a NaN
_CANDIDATE = "@candidate"  # no parameter can have this name
_GUIDED_DRAWS = 2  # further draws for one trial are random, which is cheap and leaves a rut
_MOST_REPEATS = 12
_MOST_DRAWS = 60
# A sampler whose cost grows with its history is left the best and the latest trials.
LONGEST_HISTORY = 260
_KEPT_BEST = 40
_KEPT_LATEST = 100

optuna.logging.set_verbosity(optuna.logging.ERROR)


def model_key(candidate: Candidate) -> str:
    return fingerprint(json.dumps(candidate.model, sort_keys=True, default=str))


@dataclass(frozen=True)
class _DefineByRun:
    space: BoundSpace
    always: Sequence[Dimension]

    def __call__(self, trial: optuna.Trial) -> dict[str, Candidate]:
        values = {dimension.name: suggest(trial, dimension) for dimension in self.always}
        candidate = self.space.draw(
            lambda each: values[each.name] if each.name in values else suggest(trial, each)
        )
        return {_CANDIDATE: candidate}


class SpaceSearcher(OptunaSearch):
    def __init__(self, order: Order) -> None:
        self._bound = order.space
        self._metrics = list(order.settings.metrics)
        # A resumed study must not make its first draws again.
        seed = (order.seed + 7919 * len(order.earlier)) % 2**32
        self._strategy = make_strategy(order.settings, order.space, seed)
        self._random = optuna.samplers.RandomSampler(seed ^ 0x5EED)
        super().__init__(
            _DefineByRun(order.space, self._strategy.always),
            metric=self._metrics,
            mode=["min"] * len(self._metrics),
            sampler=self._strategy.sampler,
        )
        self._seen: set[str] = set()
        # Without a number of trials to fill, a repeat ends the study: look longer first.
        self._most_repeats = _MOST_REPEATS if order.settings.trials else _MOST_DRAWS
        self.is_exhausted = False  # the last `ask` found no new model
        for trial in order.earlier:
            self._seen.add(model_key(self._bound.candidate(trial.params)))
            self._add(self._complete(trial.params), self._losses(trial))

    @property
    def history(self) -> list[FrozenTrial]:
        return self._ot_study.get_trials(deepcopy=False)

    def ask(self, number: int, start: Params | None = None) -> Candidate:
        """After many draws, a repeat is accepted; with none even of those, a refused model."""
        self._forget()
        if start is not None:
            self._ot_study.enqueue_trial(self._complete(start))
        repeats, draws, trial_id = 0, 0, str(number)
        while True:
            candidate = self._draw(trial_id, guided=draws < _GUIDED_DRAWS)
            draws += 1
            is_repeat = (key := model_key(candidate)) in self._seen
            repeats += is_repeat
            is_start = start is not None and draws == 1  # the space has checked those
            is_good = not is_repeat and (is_start or not self._bound.refusal(candidate.model))
            if is_good or repeats >= self._most_repeats or draws >= _MOST_DRAWS:
                break
            self._close(trial_id, None if is_repeat else [PENALTY] * len(self._metrics))
        self._seen.add(key)
        self.is_exhausted = not is_good
        return candidate

    def tell(self, trial: Trial) -> None:
        self._close(str(trial.number), self._losses(trial))

    def _draw(self, trial_id: str, guided: bool) -> Candidate:
        self._ot_study.sampler = self._strategy.sampler if guided else self._random
        try:
            return self.suggest(trial_id)[_CANDIDATE]
        finally:
            self._ot_study.sampler = self._strategy.sampler

    def _close(self, trial_id: str, values: list[float] | None) -> None:
        asked = self._ot_trials[trial_id]
        if asked.study is self._ot_study:
            result = None if values is None else dict(zip(self._metrics, values, strict=True))
            self.on_trial_complete(trial_id, result, error=values is None)
            self._completed_trials.discard(trial_id)
        elif values is not None:  # asked before the history was cut
            self._add(asked.params, values)
        del self._ot_trials[trial_id]

    def _losses(self, trial: Trial) -> list[float]:
        if trial.status != "finished":
            return [PENALTY] * len(self._metrics)
        return [min(loss, PENALTY) for loss in losses(trial, self._metrics)]

    def _complete(self, params: Params) -> Params:
        return {dimension.name: dimension.default for dimension in self._strategy.always} | params

    def _add(self, params: Params, values: Sequence[float]) -> None:
        named = self._bound.named
        # Another version of precip-tune may have narrowed the space differently.
        known = {n: value for n, value in params.items() if n in named and named[n].allows(value)}
        distributions = {name: distribution(named[name]) for name in known}
        self._ot_study.add_trial(
            optuna.trial.create_trial(params=known, distributions=distributions, values=values)
        )

    def _forget(self) -> None:
        if not self._strategy.forgets or len(self.history) < LONGEST_HISTORY:
            return
        done = [trial for trial in self.history if trial.state == TrialState.COMPLETE]
        kept = {trial.number for trial in done[-_KEPT_LATEST:]}
        for column in zip(*(trial.values for trial in done), strict=True):
            ranks = zip(column, (trial.number for trial in done), strict=True)
            best = heapq.nsmallest(_KEPT_BEST // len(self._metrics), ranks)
            kept.update(number for _, number in best)
        self._setup_study(self._mode)
        self._ot_study.add_trials(trial for trial in done if trial.number in kept)
