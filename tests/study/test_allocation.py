"""How the default sampler shares out the trials, on made-up scores and on planted signals."""

from collections import Counter
from itertools import count

import numpy as np
import pytest

from benchmarks.search import measure
from precip_tune.evaluation.selection.effort import family_rows, uneven_warning
from precip_tune.evaluation.selection.groups import trials_by
from precip_tune.evaluation.selection.study import Study
from precip_tune.spaces.space import Space, load_space
from tests.study.test_samplers import PROBLEM, request, search

FAMILIES = """
choice:
  - {family: best, kind: regression, learner: {kind: linear, alpha: {log: [1, 9]}}}
  - {family: flat, kind: climatology, half_life: {log: [1, 9]}}
  - {family: cheap, kind: regression, lags: [1], learner: {kind: linear, alpha: {log: [1, 9]}}}
  - {family: dear, kind: regression, learner: {kind: gp, population: {int: [5000, 9000]}}}
  - {family: single, kind: persistence}
  - {family: long, kind: sarima, season: 60, P: 6}
"""


def study_of(text, score, trials, sampler="balanced", at_once=1):
    asked = request(text, sampler, trials)
    found = sorted(search(asked, score, at_once)[0], key=lambda trial: trial.number)
    settings = asked.settings.to_json() | {"families": asked.space.families}
    found = [trial for trial in found if trial.number >= 0]
    return Study("s", PROBLEM, Space("test", text), settings, found, None)


@pytest.mark.parametrize(
    ("name", "compared"),
    [("hybrid", "learner kernel configuration"), ("hybrid-ensemble", "combiner kernel")],
)
def test_every_variant_gets_eight_of_150_trials_and_the_best_gets_most(name, compared):
    rng = np.random.default_rng(0)

    def score(model):
        text = str(model)
        return {"rmse": 9 + rng.random() - 2 * ("poly" in text) - 2 * ("least_squares" in text)}

    study = study_of(load_space(name).text, score, 150, at_once=2)
    for by in compared.split():
        counts = {row: len(own) for row, own in trials_by(study, by).items()}
        assert min(counts.values()) >= 8 and not uneven_warning(counts), counts
        if by in ("kernel", "combiner"):
            assert max(counts, key=counts.get) in ("polynomial", "LSR")


def test_trials_go_to_the_leaders_and_the_cheap_and_not_to_near_copies():
    worse = (1.05**step for step in count())

    def score(model):
        if model["kind"] != "regression":
            return {"rmse": 8.0, "skill": 0.0}
        is_best = "lags" not in model and "alpha" in model["learner"]
        return {"rmse": next(worse) * (1 if is_best else 10), "skill": 0.0}

    study = study_of(FAMILIES, score, 60)
    counts = Counter(trial.family for trial in study.trials)
    assert counts["best"] > counts["cheap"] > counts["dear"] >= 4, counts
    assert counts["flat"] <= 3 and counts["single"] == 1  # a batch may hold two of a family
    reasons = {row["family"]: row["dropped"] for row in family_rows(study)}
    assert reasons["flat"].endswith("its settings hardly changed its score")
    assert reasons["long"].startswith("it does not suit this record") and not reasons["best"]


def test_the_same_seed_and_scores_give_the_same_trials():
    def score(model):
        return {"rmse": 1 + model.get("learner", {}).get("alpha", 3)}

    one, other = (study_of(FAMILIES, score, 40).trials for _ in range(2))
    assert one == other


@pytest.mark.parametrize(
    ("counts", "is_uneven"),
    [((136, 1), True), ((9, 2), True), ((170, 10), True), ((60, 9), False), ((7, 1, 0), False)],
)
def test_uneven_trials_get_a_warning(counts, is_uneven):
    assert bool(uneven_warning(dict(zip("abc", counts, strict=False)))) == is_uneven


@pytest.mark.parametrize("signal", ["nonlinear lag", "slow cycle", "neighbours"])
def test_a_short_default_study_recommends_what_finds_a_planted_signal(signal):
    [row] = measure((signal, 1, ["balanced"], [12]))
    assert row["skill"] > 0.75 * row["attainable"] > 0.05
