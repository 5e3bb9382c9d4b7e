"""The samplers and a study's budget, on made-up scores and without starting Ray."""

import json
import math
from dataclasses import replace

import numpy as np
import optuna
import pytest

from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.spaces.dimensions import Choice, FloatRange, IntRange
from precip_tune.spaces.space import Space
from precip_tune.study.messages import SearchRequest
from precip_tune.study.sampling.budget import Budget
from precip_tune.study.sampling.distributions import from_unit, to_unit
from precip_tune.study.sampling.proposer import LONGEST_HISTORY, Proposer
from precip_tune.study.settings import SAMPLERS, SearchSettings
from tests.records import rain

PROBLEM = make_problem(rain(240))
SHAPE = PROBLEM.shape
TREE = """
kind: regression
lags: [1]
learner:
  choice:
    - {kind: linear, alpha: {log: [0.01, 100]}}
    - {kind: svr, kernel: poly, C: {log: [0.01, 100]}, epsilon: {float: [0, 1]},
       degree: {int: [1, 5]}}
portfolio: [{learner: svr, learner.svr.C: 50}]
"""
BOWL = "{kind: regression, lags: [1], learner: {kind: svr, C: {log: [0.01, 100], default: 100}, "
BOWL += "epsilon: {float: [0, 1], default: 1}}}"
FOUR_MODELS = "{kind: sarima, p: {int: [0, 1]}, q: {int: [0, 1]}}"


def request(
    text, sampler="tpe", trials=60, seed=0, earlier=(), metrics=("rmse",), time_budget=None
):
    space = Space("test", text).bind(SHAPE, "monthly")
    settings = SearchSettings(metrics, sampler, trials, time_budget)
    validation = replace(PROBLEM.validation, seed=seed)
    return SearchRequest("study", validation, space, settings, list(earlier))


def bowl(model):
    """Least, at zero, where C = 0.1 and epsilon = 0.3."""
    learner = model.get("learner", {})
    if learner.get("kind") != "svr":
        return {"rmse": 3.0, "mae": 3.0}
    away = (math.log10(learner["C"]) + 1) / 4, learner["epsilon"] - 0.3
    return {"rmse": math.hypot(*away), "mae": math.hypot(away[0] - 0.4, away[1])}


def search(request, score=bowl, at_once=1):
    """The recorded trials, and how many were run. Results come back newest first."""
    recorded, runs = [], 0
    study = Budget(request, recorded.append)
    while not study.is_over:
        proposals = [each for _ in range(at_once) for each in study.next_batch(at_once)]
        for proposal in reversed(proposals):
            runs += 1
            drawn, metrics = proposal.candidate, score(proposal.candidate.model)
            trial = Trial(proposal.number, drawn.model, drawn.params, drawn.family, metrics=metrics)
            study.finish(trial if metrics else replace(trial, status="failed"))
    return recorded, runs


def best(trials):
    return min(trial.metrics["rmse"] for trial in trials)


def distinct(trials):
    return len({json.dumps(trial.model, sort_keys=True) for trial in trials})


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_every_sampler_walks_a_tree_in_parallel_and_resumes(sampler):
    first = request(TREE, sampler, trials=30)
    trials, _ = search(first, at_once=3)
    by_number = {trial.number: trial.params for trial in trials}
    assert [by_number[0], by_number[1]] == first.space.starts()
    assert {params["learner"] for params in by_number.values()} == {"linear", "svr"}
    for params in by_number.values():
        assert params == first.space.candidate(params).params  # none of the branch not taken
        assert all(first.space.named[name].allows(value) for name, value in params.items())

    kept = [trial for trial in trials if trial.number not in (1, 17)]
    more, _ = search(request(TREE, sampler, trials=45, earlier=kept), at_once=3)
    assert sorted(trial.number for trial in kept + more) == list(range(45))
    assert distinct(kept + more) == 45


@pytest.mark.parametrize("sampler", ["balanced", "tpe", "cmaes", "nsga2", "boa", "iboa"])
def test_guided_samplers_close_in_on_the_optimum(sampler):
    def late_scores(name):
        runs = [search(request(BOWL, name, 80, seed))[0] for seed in range(3)]
        return np.median([trial.metrics["rmse"] for trials in runs for trial in trials[-30:]])

    assert late_scores(sampler) < 0.85 * late_scores("random")


def test_qmc_covers_a_range_more_evenly_than_chance():
    def emptiest_eighth(sampler):
        values = [t.params["learner.epsilon"] for t in search(request(BOWL, sampler, 65))[0][1:]]
        return np.histogram(values, 8, (0, 1))[0].min()

    assert emptiest_eighth("random") < emptiest_eighth("qmc") == 8


def test_a_seed_repeats_a_study_that_runs_one_trial_at_a_time():
    one, same, other = (search(request(TREE, trials=25, seed=seed))[0] for seed in (1, 1, 2))
    assert one == same != other


def test_tpe_learns_to_avoid_failures():
    def fails_on_the_left(model):
        return {} if model["learner"]["C"] < 1 else {"rmse": model["learner"]["epsilon"]}

    trials, _ = search(request(BOWL), fails_on_the_left)
    assert sum(trial.status == "failed" for trial in trials[-30:]) <= 6


@pytest.mark.parametrize("sampler", ["tpe", "nsga2"])
def test_several_metrics_are_all_pursued(sampler):
    trials, _ = search(request(BOWL, sampler, 100, metrics=("rmse", "mae")))
    assert best(trials) < 0.12
    assert min(trial.metrics["mae"] for trial in trials) < 0.12


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_small_space_is_run_once_and_still_fills_the_budget(sampler):
    trials, runs = search(request(FOUR_MODELS, sampler, 12), lambda m: {"rmse": m["p"]}, at_once=5)
    assert sorted(trial.number for trial in trials) == list(range(12))
    assert runs == distinct(trials) == 4
    assert all(trial.metrics["rmse"] == trial.params["p"] for trial in trials)


def test_a_time_budget_is_not_spent_on_repeats():
    trials, runs = search(request(FOUR_MODELS, trials=None, time_budget=3600))
    assert runs == len(trials) == 4


def test_a_time_budget_ends_a_study_before_its_trials_do():
    assert len(search(request(BOWL, trials=1000, time_budget=1e-9), at_once=2)[0]) == 2


def test_a_model_that_the_record_cannot_bear_is_drawn_again():
    wide = request(
        "{kind: sarima, P: {int: [0, 6]}, p: {int: [0, 5]}, q: {int: [0, 5]}}", trials=25
    )
    short = replace(wide, space=replace(wide.space, shape=replace(SHAPE, length=60)))
    assert short.space.refusal(wide.space.candidate({"P": 5}).model)
    assert not any(short.space.refusal(trial.model) for trial in search(short)[0])


def batch_sizes(asked, workers):
    budget, sizes = Budget(asked, lambda _: None), []
    while batch := budget.next_batch(workers):
        sizes.append(len(batch))
        for each in batch:
            budget.finish(each.failed("as planned", 0.0))
    return sizes


def test_batches_grow_with_the_history_and_shrink_at_the_end():
    sizes = batch_sizes(request(BOWL, "random", trials=400), workers=2)
    assert sum(sizes) == 400
    assert set(sizes[:30]) == {1} and max(sizes) == 10 and sizes[-3:] == [1, 1, 1]
    assert set(batch_sizes(request(BOWL, "random", trials=200, time_budget=3600), 1)) == {1}


def test_a_users_grid_makes_every_draw_and_ends_the_study():
    grid = {"learner.C": [0.1, 1.0], "learner.epsilon": [0.2, 0.3, 0.4]}
    trials, _ = search(request(BOWL, optuna.samplers.GridSampler(grid, seed=0)), at_once=2)
    tried = {(trial.params["learner.C"], trial.params["learner.epsilon"]) for trial in trials}
    points = {(c, epsilon) for c in grid["learner.C"] for epsilon in grid["learner.epsilon"]}
    assert tried == points | {(100, 1)}  # and the defaults
    assert len(trials) < 10


def test_the_history_is_bounded_and_keeps_the_best():
    proposer, least = Proposer(request(BOWL, "random")), math.inf
    for number in range(0, 3 * LONGEST_HISTORY, 2):
        for each, drawn in [(each, proposer.ask(each)) for each in (number, number + 1)]:
            metrics = bowl(drawn.model)
            proposer.tell(Trial(each, drawn.model, drawn.params, "", metrics=metrics))
            least = min(least, metrics["rmse"])
        assert len(proposer.history) <= LONGEST_HISTORY + 1
    assert min(trial.value for trial in proposer.history) == least


@pytest.mark.parametrize(
    ("dimension", "ends"),
    [
        (IntRange("n", 2, 5, 2), (2, 5)),
        (FloatRange("x", 0.1, 30.0, 1.0, log=True), (0.1, 30.0)),
        (Choice("c", ("a", "b", "c"), "a"), ("a", "c")),
    ],
)
def test_the_unit_cube_reaches_both_ends_and_back(dimension, ends):
    assert (from_unit(dimension, 0.0), from_unit(dimension, 1.0)) == pytest.approx(ends)
    value = from_unit(dimension, 0.4)
    assert from_unit(dimension, to_unit(dimension, value)) == pytest.approx(value)


def test_a_grid_resumed_after_another_sampler_runs_the_points_that_it_lacks():
    text = "{kind: sarima, p: {int: [0, 3]}, q: {int: [0, 2]}}"
    earlier, _ = search(request(text, "random", trials=6))
    resumed = request(text, "grid", trials=12, earlier=earlier)
    more, runs = search(replace(resumed, space=resumed.space.as_grid()), at_once=2)
    assert (runs, distinct(earlier + more)) == (6, 12)


def test_references_run_last_with_the_best_trials_settings_even_with_no_trial_owed():
    text = """
        kind: regression
        learner: &svr {kind: svr, C: {log: [0.01, 100], default: 100}, epsilon: {float: [0, 1]}}
        references: {short: {kind: regression, lags: [1], learner: *svr}, naive: persistence}
    """
    recorded, _ = search(request(text, "random", trials=8), at_once=3)
    trials, references = recorded[:8], {trial.number: trial for trial in recorded[8:]}
    winner = min(trials, key=lambda trial: trial.metrics["rmse"])
    assert {n: each.family for n, each in references.items()} == {-101: "short", -102: "naive"}
    assert references[-101].model["learner"] == winner.model["learner"]
    again, _ = search(request(text, "random", trials=8, earlier=trials))
    assert again == [references[-101], references[-102]]
    assert len(search(request(text, trials=3), lambda _: {})[0]) == 3  # no trial finished
