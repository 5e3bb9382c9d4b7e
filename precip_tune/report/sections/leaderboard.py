"""The finalists on the test period, and every trial on validation."""

from collections.abc import Mapping

import pandas as pd

from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.selection.ranking import can_tell_trials_apart
from precip_tune.evaluation.selection.study import Study
from precip_tune.report.document import PRESET, Block, Column, Section, Table
from precip_tune.report.wording import SCORES, score_column, score_columns

_TOP = 10
_SKILL = (
    "Skill is the share by which the RMSE is below climatology's. DM p is the Diebold-Mariano "
    "p-value against climatology: under 0.05, the difference is unlikely to be chance."
)


def leaderboard_section(study: Study, finalists: Mapping[str, Evaluation]) -> Section:
    blocks: list[Block] = []
    if finalists:
        blocks += [_finalists_table(finalists), _all_scores_table(next(iter(finalists.values())))]
    return Section("Leaderboard", [*blocks, _trials_table(study)])


def _finalists_table(finalists: Mapping[str, Evaluation]) -> Table:
    frame = pd.DataFrame(
        {"finalist": name, "model": test.label, **test.metrics}
        | {"climatology_rpss": test.climatology["rpss"]}
        for name, test in finalists.items()
    )
    scores = score_columns(
        "rmse", "skill", "dm_pvalue", "mae", "nse", "kge", "crpss", "rpss", "climatology_rpss"
    )
    return Table(
        "finalists",
        "Finalists on the test period",
        f"{_SKILL} The recommendation was made before these scores were seen; taking the best row "
        "here instead would turn the test period into one more validation period.",
        frame,
        {"finalist": Column("Finalist"), "model": Column("Model"), **scores},
        marked=[0],
    )


def _all_scores_table(test: Evaluation) -> Table:
    names = [name for name in SCORES if name in test.metrics and name != "climatology_rpss"]
    scores = {"recommended": test.metrics, "climatology": test.climatology}
    frame = pd.DataFrame(scores).reindex(names).rename_axis("metric").reset_index()
    display = {
        key: [SCORES[name].text(value) for name, value in zip(names, frame[key], strict=True)]
        for key in scores
    }
    return Table(
        "scores",
        "Every test score of the recommended model",
        "All leads are pooled. Theil's U2 here divides by the size of the observations, not by a "
        "naive forecast's error.",
        frame,
        {"metric": Column("Score"), **{key: Column(key.capitalize(), PRESET) for key in scores}},
        folded=True,
        display={"metric": [SCORES[name].heading for name in names], **display},
    )


def _trials_table(study: Study) -> Table:
    conclusion, trials, ranks = study.conclusion, study.standings, study.ranks
    notes = {
        "recommended": {conclusion.recommended} if conclusion else set(),
        "Pareto": set(conclusion.pareto if conclusion else ()),
        "tied": set(conclusion.confidence_set if conclusion else ()),
    }
    frame = pd.DataFrame(
        {
            "rank": ranks.get(trial.number),
            "trial": trial.number if trial.number in ranks else None,
            "family": trial.family,
            "model": trial.label,
            "note": ", ".join(note for note, numbers in notes.items() if trial.number in numbers),
            **trial.metrics,
            "run_id": trial.run_id,
        }
        for trial in trials
    ).astype({"rank": "Int64", "trial": "Int64"})
    marked = [row for row, trial in enumerate(trials) if trial.number in notes["recommended"]]
    shown = [row for row, trial in enumerate(trials) if ranks.get(trial.number, 0) <= _TOP]
    columns = {
        "rank": Column("Rank"),
        "trial": Column("Trial"),
        "family": Column("Family"),
        "model": Column("Model"),
        **score_columns(*study.metrics, "rmse", "skill", "dm_pvalue", "nse"),
        **({"note": Column("Note")} if frame["note"].any() else {}),
    }
    tied = " A tied trial is not significantly worse than the best." if notes["tied"] else ""
    if tied and not can_tell_trials_apart(study.problem.validation):
        tied = " All are tied, since validation has too few forecasts to test them."
    return Table(
        "leaderboard",
        "Trials on the validation period",
        f"The best {min(_TOP, len(ranks))} of {len(ranks):,} by "
        f"{score_column(study.metrics[0]).heading}, with the baselines; the CSV has them all. "
        f"These scores chose the model, so they and their p-values are too optimistic.{tied}",
        frame,
        columns,
        shown=sorted({*shown, *marked}),
        marked=marked,
    )
