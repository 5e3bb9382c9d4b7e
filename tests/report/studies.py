"""Real studies for the report's tests, searched at random in this process."""

import numpy as np

from precip_tune.evaluation.conclusion import conclude
from precip_tune.evaluation.study import Study
from precip_tune.evaluation.trial import run_trial
from precip_tune.spaces.dimensions import Choice, IntRange


def small_study(problem, space, count, name="study", metrics=("rmse",)):
    rng = np.random.default_rng(0)

    def suggest(dimension):
        if isinstance(dimension, Choice):
            return dimension.options[rng.integers(len(dimension.options))]
        if isinstance(dimension, IntRange):
            return int(rng.integers(dimension.low, dimension.high + 1))
        return float(rng.uniform(dimension.low, dimension.high))

    bound = space.bind(problem.shape, problem.record.calendar.period)
    starts = [bound.candidate(params) for params in bound.starts()]
    candidates = [*starts, *(bound.draw(suggest) for _ in range(count))][:count]
    trials = [run_trial(problem.validation, each, number) for number, each in enumerate(candidates)]
    conclusion = conclude(problem, trials, metrics, space.recommend)
    settings = {"metrics": list(metrics), "sampler": "random"}
    return Study(name, problem, space, settings, trials, conclusion)
