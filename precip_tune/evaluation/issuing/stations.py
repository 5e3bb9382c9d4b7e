"""One model for a network whose stations each had a study of their own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.scoring import Scores
from precip_tune.evaluation.issuing.model import IssuedModel
from precip_tune.evaluation.issuing.network import IssuedNetwork
from precip_tune.evaluation.selection.margin import Comparison
from precip_tune.evaluation.selection.study import Study
from precip_tune.forecasters.climatology import Climatology
from precip_tune.forecasters.tree import parse_model


class StationChoice(NamedTuple):
    study: str
    model: IssuedModel
    mark: str  # why it is climatology, in place of the study's own choice
    scores: Scores  # on the test period
    forecasts: pd.DataFrame  # likewise


def station_choice(
    study: Study, furthest: bool, force: bool = False, usual: bool = False
) -> StationChoice:
    """The recommended model if it passes the gate or has `force`, unless `usual` is asked."""
    problem, mark = study.problem, ""
    if not (usual or study.conclusion):
        mark = "its study has not ended"
    elif study.conclusion and not usual:
        test = study.conclusion.test
        found = Comparison.with_climatology(test)
        if found.passes or force:
            try:
                model = IssuedModel.fit(problem, parse_model(test.model), furthest)
                scores = test.metrics | ({"dm_pvalue": float("nan")} if test.doubt else {})
                return StationChoice(study.name, model, "", scores, test.frame(problem))
            except (ValueError, ArithmeticError) as error:
                mark = f"its own model fails on the whole record ({error})"
        else:
            why = f"RMSE {found.rmse:.1f} against {found.reference:.1f} mm"
            mark = (
                "its own model failed the gate "
                f"({'too few forecasts' if found.has_too_few else why})"
            )
    test, model = (
        evaluate_on_test(problem, Climatology()),
        IssuedModel.fit(problem, Climatology(), furthest),
    )
    return StationChoice(study.name, model, mark, test.metrics, test.frame(problem))


def gathered(name: str, choices: Sequence[StationChoice]) -> tuple[IssuedNetwork, pd.DataFrame]:
    """The network's model, and its stations' test forecasts."""
    named: dict[str, StationChoice] = {}
    for choice in sorted(choices, key=lambda each: each.study):
        station = choice.model.record.name  # two files may hold stations of one name
        named[choice.study.rpartition("/")[2] if station in named else station] = choice
    models = [replace(c.model, record=replace(c.model.record, name=at)) for at, c in named.items()]
    marks = {station: choice.mark for station, choice in named.items() if choice.mark}
    scores = pd.DataFrame([choice.scores for choice in named.values()], list(named))
    frames = [choice.forecasts.assign(station=station) for station, choice in named.items()]
    return IssuedNetwork.gathered(name, models, marks, scores), pd.concat(frames, ignore_index=True)
