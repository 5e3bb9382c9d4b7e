"""`precip-tune audit`."""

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
    """Score a model with and without its paper's look-ahead, and say which step saw the future.

    \b
    precip-tune audit rain.csv --model vmd-iowa --test 48 --plot audit.png
    """
    from precip_tune.api.audit import run_audit

    found = run_audit(problem := read_problem([data], framing, reading), model)
    if plot:
        note(f"Drew {found.plot(plot)}")
    if as_json:
        print_json(found.to_json())
        return
    say(heading(problem))
    say(found._audit.causal.label)
    print_scores(["protocol"], [([str(name)], row) for name, row in found.scores.iterrows()])
    say()
    for step, explanation in found.steps.items():
        say(f"Sees the future, {step}: {explanation}")
    say(found.verdict)
