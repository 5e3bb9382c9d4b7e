"""One model for a network whose stations each had a study of their own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from precip_tune.core.errors import FitError
from precip_tune.data.network.network import Network
from precip_tune.evaluation.backtesting.holdout import Evaluation, evaluate_on_test
from precip_tune.evaluation.forecasts import Forecasts, side_by_side
from precip_tune.evaluation.issuing.final_fit import fit_model, recommended_model, station_skills
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.selection.margin import Comparison
from precip_tune.evaluation.selection.study import Study
from precip_tune.forecasters.climatology import Climatology


class StationChoice(NamedTuple):
    study: str
    model: FittedModel
    mark: str  # why it is climatology, in place of the study's own choice
    test: Evaluation


def station_choice(study: Study, force: bool = False, climatology: bool = False) -> StationChoice:
    """Return the recommended model if it passes the gate or is forced, or else climatology."""
    problem, mark = study.problem, ""
    if not (climatology or study.conclusion):
        mark = f"its study {study.why_unconcluded}"
    elif study.conclusion and not climatology:
        test = study.conclusion.test
        gate = Comparison.with_climatology(test)
        if gate.passes or force:
            try:
                return StationChoice(study.name, recommended_model(study), "", test)
            except FitError as error:
                mark = f"its own model fails on the whole record ({error})"
        else:
            why = f"RMSE {gate.rmse:.1f} against {gate.reference:.1f} mm"
            why = "too few forecasts" if gate.has_too_few else why
            mark = f"its own model failed the gate ({why})"
    test = evaluate_on_test(problem, Climatology())
    return StationChoice(study.name, fit_model(problem, Climatology(), test), mark, test)


def gathered(name: str, choices: Sequence[StationChoice]) -> FittedModel:
    """Join the stations' models. Each keeps its own part, predictors and last step."""
    named: dict[str, StationChoice] = {}
    for choice in sorted(choices, key=lambda each: each.study):
        station = choice.model.network.name  # two files may hold stations of one name
        named[choice.study.rpartition("/")[2] if station in named else station] = choice
    records = [replace(each.model.record(0), name=station) for station, each in named.items()]
    network = Network.of(name, records, cut=False)
    kept = [named[station] for station in network.names]
    models, firsts = [each.model for each in kept], network.firsts

    def shifted(forecasts: Sequence[Forecasts | None]) -> Forecasts:
        pairs = zip(filter(None, forecasts), firsts.tolist(), strict=True)
        return side_by_side([replace(each, start=each.start + first) for each, first in pairs])

    series = {key: each for model in models for key, each in model.indices.series.items()}
    hindcasts = max((model.indices.hindcasts for model in models), key=len)
    is_doubted = np.array([bool(each.test.doubt) for each in kept])
    return FittedModel(
        network,
        replace(models[0].indices, series=series, hindcasts=hindcasts),
        models[0].target,
        None,
        [model.groups[0]._replace(columns=np.array([at])) for at, model in enumerate(models)],
        ends=firsts + [model.ends[0] for model in models],
        starts=firsts + [model.starts[0] for model in models],
        past=shifted([model.past for model in models]),
        dynamical=np.array([model.dynamical[0] for model in models]),
        sample=np.arange(len(network)),
        tested=shifted([model.tested for model in models]),
        marks={station: each.mark for station, each in named.items() if each.mark},
        skills=station_skills(pd.DataFrame([each.test.metrics for each in kept]), is_doubted),
    )
