"""Score a published model with and without look-ahead."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from precip_tune.api.backtest import default_part, load_rain, result_of
from precip_tune.api.checks import checked
from precip_tune.api.display import MAIN_SCORES, html_of
from precip_tune.api.problems import Framing
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import Source, one_source
from precip_tune.evaluation.backtesting.holdout import scores_to_json
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.look_ahead.comparison import LABEL, Audit, audit_model
from precip_tune.look_ahead.protocol import STEPS
from precip_tune.report.files import saved_or_drawn
from precip_tune.spaces.space import SpaceSource

_FRAMING = "test horizon window lead index index_delay hindcast issue_month refit seed"


@dataclass(frozen=True, eq=False)
class AuditResult:
    """A model scored causally, and with each step that sees the future in published protocols.

    Attributes
    ----------
    verdict
        A sentence that says whether the model's skill depends on look-ahead.
    steps
        The steps that would see the future, each with an explanation.

    Examples
    --------
    >>> audited.scores.index[-2:].tolist()  # from the example of `audit`
    ['causal', 'climatology']
    >>> audited.plot("audit.png").name
    'audit.png'
    """

    verdict: str
    steps: dict[str, str]
    _audit: Audit = field(repr=False)

    @property
    def scores(self) -> pd.DataFrame:
        """A table of scores with a row for each protocol. The last row is climatology."""
        found = self._audit
        rows = {f"{LABEL}, read literally": found.published.metrics} if self.steps else {}
        if len(self.steps) > 1:
            rows |= {f"{LABEL}, {step} only": each.metrics for step, each in found.by_step.items()}
        rows |= {"causal": found.causal.metrics, "climatology": found.causal.climatology}
        return pd.DataFrame.from_dict(rows, orient="index")

    def plot(self, path: str | Path | None = None) -> Any:
        """Draw the forecasts with and without look-ahead.

        Parameters
        ----------
        path
            The PNG, SVG or PDF file to write.

        Returns
        -------
        pathlib.Path or matplotlib.figure.Figure
            The file that was written or, without `path`, the figure.
        """
        from precip_tune.report.plots import audit_chart

        return saved_or_drawn(audit_chart(self._audit), path)

    def to_json(self) -> dict[str, Any]:
        """Return the dict that `audit --json` prints."""
        found = self._audit
        return {
            "verdict": self.verdict,
            "steps": [
                {"step": step, "explanation": STEPS[step], "look_ahead": True}
                | {"metrics": scores_to_json(alone.metrics)}
                for step, alone in found.by_step.items()
            ],
            "published": result_of(found.problem, found.published).to_json(),
            "causal": result_of(found.problem, found.causal).to_json(),
            "climatology": scores_to_json(found.causal.climatology),
        }

    def _repr_html_(self) -> str:
        return html_of(self.verdict, self.scores.filter(MAIN_SCORES), *self.steps.values())


@checked
def audit(data: Source | list[Source], model: SpaceSource, **options: Any) -> AuditResult:
    """Score a model causally and as such models are often published, with look-ahead.

    Parameters
    ----------
    data, model
        One record and a model, as for `backtest`.
    **options
        The options that say what to forecast and how to read `data`, as for `backtest`.

    Returns
    -------
    AuditResult
        The scores by each protocol, and the steps that see the future.

    Examples
    --------
    >>> audited = precip_tune.audit("rain.csv", "hybrid")
    >>> list(audited.steps)
    ['current residual']
    """
    framing = {name: options.pop(name) for name in _FRAMING.split() if name in options}
    sources, reading = [one_source(data)], ReadOptions.from_keywords(options)
    rain = load_rain(sources, reading, False, None)
    return run_audit(Framing.of(sources, **framing).problem(rain), model)


def run_audit(problem: Problem, space: SpaceSource) -> AuditResult:
    found = audit_model(problem, default_part(problem, space))
    return AuditResult(found.verdict, {step: STEPS[step] for step in found.by_step}, found)
