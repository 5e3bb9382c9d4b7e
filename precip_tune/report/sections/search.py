"""How the search went, and which parameters mattered."""

import math
from collections import Counter
from functools import partial

import pandas as pd

from precip_tune.data.wording import counted
from precip_tune.evaluation.selection.effort import (
    effort_row,
    family_rows,
    uneven_warning,
)
from precip_tune.evaluation.selection.groups import trials_by
from precip_tune.evaluation.selection.ranking import losses
from precip_tune.evaluation.selection.study import Study
from precip_tune.report.chart import WIDE, Chart
from precip_tune.report.document import Block, Code, Column, Section, Table
from precip_tune.report.drawing.common import room_for
from precip_tune.report.drawing.comparison import draw_history, draw_shares
from precip_tune.report.importance import parameter_importance
from precip_tune.report.wording import score_column, shortened

_MOST_PARAMETERS = 10
_MOST_REASONS = 10
_EFFORT_COLUMNS = {
    "trials": Column("Trials", "d"),
    "finished": Column("Finished", "d"),
    "rmse": Column("Best validation RMSE (mm)", ".2f"),
}


def search_section(study: Study) -> Section:
    statuses = Counter(trial.status for trial in study.trials)
    tally = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
    sampler = f" with the {name} sampler" if (name := study.settings.get("sampler")) else ""
    blocks: list[Block] = [
        f"{counted(len(study.trials), 'trial')} of the space {study.space.name}{sampler} and seed "
        f"{study.problem.seed}{tally and ': '}{tally}.",
        *_efforts(study),
        *_history(study),
        *_importance(study),
        *_unfinished(study),
        Code("The search space", study.space.text, folded=True),
    ]
    return Section("Search", blocks)


def _efforts(study: Study) -> list[Block]:
    """Tabulate the trials of each family, and of each variant that the space compares."""
    tables = {"family": family_rows(study)}
    for by in study.space.variants:
        tables[by] = [effort_row(study, *variant) for variant in trials_by(study, by).items()]
    blocks: list[Block] = []
    for place, (by, rows) in enumerate(tables.items()):
        if len(rows) > 1:
            frame = pd.DataFrame(rows).astype({"rmse": float})
            columns = {"family": Column(by.capitalize()), **_EFFORT_COLUMNS}
            columns |= {"dropped": Column("Why it was dropped")} if frame["dropped"].any() else {}
            caption = "By chance alone, the best of many trials tends to beat the best of a few."
            blocks.append(Table(f"trials-{place + 1}", f"Trials by {by}", caption, frame, columns))
            blocks += uneven_warning({row["family"]: row["trials"] for row in rows})
    return blocks


def _history(study: Study) -> list[Block]:
    metric = study.metrics[0]
    rows = [
        (trial.number, trial.metrics[metric], loss)
        for trial in study.ranking
        if math.isfinite(loss := losses(trial, [metric])[0])
    ]
    if not rows:
        return []
    panel = partial(
        draw_history,
        trials=pd.DataFrame(sorted(rows), columns=["trial", "value", "loss"]),
        climatology=study.baselines[0].metrics.get(metric, math.nan),
        label=f"Validation {score_column(metric).heading}",
    )
    caption = "If the best is still improving at the right, more trials may help."
    return [Chart("search-history", "Search history", caption, [panel], WIDE)]


def _importance(study: Study) -> list[Block]:
    shares = parameter_importance(
        [trial.params for trial in study.ranking],
        [losses(trial, study.metrics)[0] for trial in study.ranking],
    )
    if shares.empty:
        return ["In these trials, no parameter has a larger effect than chance would give."]
    top = 100 * shares.head(_MOST_PARAMETERS).rename(partial(shortened, width=50))
    chart = Chart(
        "parameter-importance",
        "Parameter importance",
        "How much of the order of the trials each parameter explains by itself. The sampler "
        "changes several at once, so the shares overlap; from few trials they are mostly noise.",
        [partial(draw_shares, shares=top, label="Variance of the trials' ranks explained (%)")],
        size=(WIDE[0], 0.75 + 0.24 * len(top)),
        left=room_for(list(top.index)),
        top=0.1,
    )
    return [chart]


def _unfinished(study: Study) -> list[Block]:
    reasons = Counter((t.status, t.reason) for t in study.trials if t.status != "finished")
    if not reasons:
        return []
    rows = [(count, *key) for key, count in reasons.most_common()]
    table = Table(
        "unfinished-trials",
        "Why trials did not finish",
        "The commonest reasons; the CSV has them all.",
        pd.DataFrame(rows, columns=["trials", "status", "reason"]),
        {"trials": Column("Trials", "d"), "status": Column("Status"), "reason": Column("Reason")},
        shown=range(min(len(rows), _MOST_REASONS)),
        folded=True,
    )
    return [table]
