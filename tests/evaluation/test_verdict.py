from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from precip_tune.cli import tune_output
from precip_tune.cli.tune_output import print_study
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.selection.blend import BLEND
from precip_tune.evaluation.selection.conclusion import Conclusion
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import baseline_trials
from precip_tune.evaluation.selection.verdict import pvalue_clause, study_verdict, verdict
from precip_tune.forecasters.tree import parse_model
from precip_tune.report.network import network_document, network_table, skipped_row
from precip_tune.spaces.space import load_space
from tests.networks import network, seasonal_set, with_hindcasts
from tests.records import (
    rain,
    record_of,
    with_errors,
)

PROBLEM = make_problem(rain(300), test=48)
CLIMATOLOGY = baseline_trials(PROBLEM.validation)[0]


def chosen(skill, number=0):
    metrics = CLIMATOLOGY.metrics | {"skill": skill}
    return replace(CLIMATOLOGY, number=number, family="mine", metrics=metrics)


@pytest.mark.parametrize(
    ("ratio", "steady", "outcome", "reason"),
    [
        (0.9, True, "beats", "10.0% lower, unlikely by chance"),
        (0.98, False, "is not shown to beat", "2.0% lower, which could be chance"),
        (1.0, True, "equals", "with an RMSE of"),
        (1.02, False, "does not beat", "2.0% higher, which could be chance"),
        (1.08, False, "does not beat", "8.0% higher, too much to ignore"),
        (1.1, True, "is worse than", "10.0% higher, unlikely by chance"),
    ],
)
def test_each_outcome_has_its_sentence(ratio, steady, outcome, reason):
    test = with_errors(PROBLEM, ratio, steady)
    sentence = verdict(PROBLEM, test, "It")
    assert sentence.startswith(f"It {outcome} climatology on the test period (1971-03 to 1975-02)")
    assert reason in sentence and f" {test.metrics['rmse']:.1f} mm" in sentence


def test_too_little_to_test_is_said_and_small_errors_keep_their_digits():
    problem = make_problem(record_of(rain(300).values / 100), test=2)
    test = with_errors(problem, 0.5)
    assert np.isnan(test.metrics["dm_pvalue"])
    first_release = replace(test, metrics=test.metrics | {"dm_stat": 0.0, "dm_pvalue": 1.0})
    for each in (test, first_release):
        assert "too few forecasts" in verdict(problem, each)
        assert f"{test.metrics['rmse']:.3f} mm" in verdict(problem, each)


def test_pvalues_have_three_digits():
    clauses = [pvalue_clause(p).removeprefix("Diebold-Mariano p ") for p in (9e-4, 1e-3, np.nan)]
    assert clauses == ["< 0.001", "= 0.001", "too few forecasts for a Diebold-Mariano test"]


@pytest.mark.parametrize(
    ("trial", "ratio", "words", "offers"),
    [
        (chosen(0.01), 0.98, "The best model is not shown", [False]),
        (chosen(0.01, BLEND), 1.02, "The blend does not beat", [False, True]),
        (chosen(0.01), 1.08, "use climatology", [True]),
        (chosen(0.0), 0.98, "climatology would do as well", [True]),
        (CLIMATOLOGY, 1.0, "climatology is the forecast to use", [True]),
    ],
)
def test_after_a_verdict_for_climatology_next_offers_it(trial, ratio, words, offers, capsys):
    test = with_errors(PROBLEM, ratio, steady=ratio == 1)
    sentence = study_verdict(PROBLEM, trial, test)
    blend = trial if trial.number == BLEND else None
    conclusion = Conclusion(trial.number, blend, {trial.number: test}, [], [], sentence)
    trials = [trial if trial.number == 0 else chosen(0.0)]
    print_study(
        Study("s", PROBLEM, load_space("sarima"), {"metrics": ["rmse"]}, trials, conclusion), []
    )
    lines = [line for line in capsys.readouterr().out.splitlines() if "tune promote s" in line]
    assert words in sentence
    assert ["--run climatology" in line for line in lines] == offers


def test_a_networks_verdicts_are_adjusted_for_their_number():
    pvalues = [0.0001, 0.0002, 0.03, 0.04, *np.linspace(0.1, 1, 16)]
    rows = [
        {"station": f"s{n}", "rmse": 1.0, "skill": 0.1, "dm_pvalue": p, "outcome": "Better"}
        for n, p in enumerate([*pvalues, np.nan])
    ]
    rows[1]["outcome"] = "Better only through a fault in the record"
    rows.append(skipped_row("empty", "no data"))
    adjusted = network_table(rows)["dm_pvalue_adjusted"]
    assert list(adjusted[:20]) == pytest.approx(multipletests(pvalues, method="fdr_bh")[1])
    sentence = network_document("n", rows).verdict
    assert "beats climatology at 1 of 21 stations and is worse at 0; at 18 the" in sentence
    assert sentence.endswith("too little to test. At 1 the win comes from a fault in the record.")


@pytest.mark.parametrize(("platform", "quote"), [("linux", "'"), ("win32", '"')])
def test_next_is_quoted_for_the_systems_shell(platform, quote, monkeypatch, capsys):
    test = with_errors(PROBLEM, 0.9)
    conclusion = Conclusion(0, None, {0: test}, [], [], "")
    study = Study(
        "a b", PROBLEM, load_space("sarima"), {"metrics": ["rmse"]}, [chosen(1)], conclusion
    )
    monkeypatch.setattr(tune_output, "sys", SimpleNamespace(platform=platform))
    print_study(study, [])
    assert f"precip-tune report {quote}a b{quote}" in capsys.readouterr().out


@pytest.mark.parametrize(("ratio", "wins", "sure"), [(0.9, 3, "2"), (1.1, 0, "none")])
def test_a_pooled_verdict_counts_the_stations_that_it_wins(ratio, wins, sure):
    problem = make_problem(network(120, 3), test=24)
    test = with_errors(problem, ratio)
    scores = test.stations.metrics.assign(skill=1 - ratio, dm_pvalue=[0.001, 0.001, 0.5])
    sentence = verdict(problem, replace(test, stations=replace(test.stations, metrics=scores)))
    assert f"the lower RMSE at {wins}, and significantly at {sure} when" in sentence


@pytest.mark.parametrize(("model", "is_said"), [("climatology", True), ("local_mean", False)])
def test_a_verdict_says_if_the_model_reads_no_hindcast(model, is_said):
    problem = with_hindcasts(*seasonal_set(stations=1))
    sentence = verdict(problem, evaluate_on_test(problem, parse_model(model)))
    assert sentence.endswith(" It reads none of the hindcasts.") == is_said
