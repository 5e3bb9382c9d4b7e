"""`precip-tune audit`."""

from typing import TYPE_CHECKING

from precip_tune.cli import options
from precip_tune.cli.backtest import heading, read_problem
from precip_tune.cli.option_groups import (
    FramingOf,
    Reading,
    with_problem_options,
    with_read_options,
)
from precip_tune.cli.output import note, print_json, say
from precip_tune.cli.tables import print_scores

if TYPE_CHECKING:
    from precip_tune.look_ahead.comparison import Audit


@with_read_options
@with_problem_options
def audit(
    data: options.Data,
    model: options.Model,
    as_json: options.Json = False,
    plot: options.Plot = None,
    *,
    framing: FramingOf,
    reading: Reading,
) -> None:
    """Score a model as its paper reads and causally, and say which step saw the future.

    \b
    precip-tune audit rain.csv --model vmd-iowa --test 48 --plot audit.png
    """
    from precip_tune.api.audit import audit_json, run_audit

    found = run_audit(read_problem([data], framing, reading), model)
    if plot:
        from precip_tune.report.files import save_chart
        from precip_tune.report.plots import audit_chart

        note(f"Drew {save_chart(audit_chart(found), plot)}")
    if as_json:
        print_json(audit_json(found))
    else:
        _print(found)


def _print(found: "Audit") -> None:
    from precip_tune.look_ahead.comparison import LABEL
    from precip_tune.look_ahead.protocol import STEPS

    rows = {f"{LABEL}, read literally": found.published.metrics} if found.by_step else {}
    if len(found.by_step) > 1:
        rows |= {f"{LABEL}, {step} only": alone.metrics for step, alone in found.by_step.items()}
    rows |= {"causal": found.causal.metrics, "climatology": found.causal.climatology}
    say(heading(found.problem))
    say(found.causal.label)
    print_scores(["protocol"], [([name], scores) for name, scores in rows.items()])
    say()
    for step in found.by_step:
        say(f"Sees the future, {step}: {STEPS[step]}")
    say(found.verdict)
