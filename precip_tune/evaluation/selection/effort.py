"""How many trials each family or choice was given, and why some were given no more."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from precip_tune.data.wording import counted
from precip_tune.evaluation.selection.ranking import ranked
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import Trial, commonest_failure

BALANCED = "balanced"  # the sampler that decides which choices get more trials
NEAR_COPY = 0.0002  # two trials of a family whose RMSEs differ by a smaller share are near-copies
_FEW_TRIALS = 8
_UNEVEN = 4  # times as many trials as a row with few; and the square of it, as any row


def uneven_warning(counts: Mapping[str, int]) -> list[str]:
    """Warn if one row is the best of far more trials than another."""
    tried = sorted((count, name) for name, count in counts.items() if count)
    if not tried:
        return []
    (fewest, least), (most, favoured) = tried[0], tried[-1]
    if most < _FEW_TRIALS or most <= fewest * _UNEVEN ** (1 if fewest < _FEW_TRIALS else 2):
        return []
    return [
        f"Warning: the trials are too uneven to compare all these rows fairly. {favoured} is the "
        f"best of {most:,} trials, but {least} had only {counted(fewest, 'trial')}."
    ]


def family_rows(study: Study) -> list[dict[str, Any]]:
    """List the space's families, best first, with their trials and why they had no more."""
    left_out: dict[str, str] = study.settings.get("families") or {}
    rows = []
    for family in dict.fromkeys([*(t.family for t in (*study.ranking, *study.trials)), *left_out]):
        own = [trial for trial in study.trials if trial.family == family]
        row = effort_row(study, family, own)
        why = left_out.get(family) or row["dropped"] or _why_dropped(study, own)
        rows.append(row | {"dropped": why})
    return rows


def effort_row(study: Study, name: str, trials: Sequence[Trial]) -> dict[str, Any]:
    """Count the trials of a family or a variant, and give their best RMSE."""
    finished = ranked(trials, study.metrics)
    return {
        "family": name,
        "trials": len(trials),
        "finished": len(finished),
        "rmse": finished[0].metrics["rmse"] if finished else None,
        "dropped": "" if finished else why_none_finished(trials),
    }


def why_none_finished(trials: Sequence[Trial]) -> str:
    if not trials:
        return "the search drew no trial of it"
    return (
        commonest_failure(trials) or "its trials were stopped early, because others scored better"
    )


def _why_dropped(study: Study, own: Sequence[Trial]) -> str:
    """Say why a family had no trial in the study's second half."""
    if 2 * own[-1].number >= len(study.trials) or len(study.trials) < 5 * _FEW_TRIALS:
        return ""
    errors = sorted(trial.metrics["rmse"] for trial in ranked(own, study.metrics))
    closest = min((b / a - 1 for a, b in pairwise(errors) if a), default=1)
    since = f"it had no trial after trial {own[-1].number}"
    if study.settings.get("sampler") != BALANCED:
        return f"{since}, because the sampler preferred others"
    if closest < 10 * NEAR_COPY:
        return f"{since}, because its settings hardly changed its score"
    return f"{since}, because others were better or cheaper, or it had no more models to try"
