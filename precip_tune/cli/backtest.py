"""`precip-tune backtest`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from precip_tune.cli import options
from precip_tune.cli.option_groups import (
    FramingOf,
    Reading,
    with_problem_options,
    with_read_options,
)
from precip_tune.cli.options import argument, flag
from precip_tune.cli.output import json_rows, note, print_json, say
from precip_tune.cli.tables import print_scores

if TYPE_CHECKING:
    from precip_tune.api.problems import Framing
    from precip_tune.evaluation.backtesting.problem import Problem


@with_read_options
@with_problem_options
def backtest(
    data: Annotated[list[Path], argument("DATA...", "The rain record, or a network to pool.")],
    model: options.Model = "auto",
    pool: options.Pool = False,
    gauges: options.Gauges = None,
    look_ahead: Annotated[
        bool,
        typer.Option("--look-ahead", help="Score as the paper does, which uses later data."),
    ] = False,
    cross_validate: Annotated[
        int | None,
        flag(
            None, "YEARS", "Score every year, with this many years left out of its fit, as in CPT."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        flag(None, "FILE", "Write the skill by season and lead to a .csv, or an .html with maps."),
    ] = None,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
    as_json: options.Json = False,
    *,
    framing: FramingOf,
    reading: Reading,
) -> None:
    """Score one model on the test period. The model has the default settings of a space.

    \b
    precip-tune backtest rain.csv --model hybrid --test 120 --horizon 3
    precip-tune backtest gauges.csv --station all --pool --index nino34.csv
    """
    from precip_tune.api.backtest import require_one_protocol, run_backtest
    from precip_tune.evaluation.probabilities.skill import SKILL_SCORES
    from precip_tune.study.settings import Compute

    compute = Compute.of(ray_address, workers)

    def checked_framing(sources: Any) -> "Framing":
        require_one_protocol(framed := framing(sources), look_ahead, cross_validate)
        return framed

    problem = read_problem(data, checked_framing, reading, pool, gauges)
    result = run_backtest(problem, model, look_ahead, compute, cross_validate, output)
    if output:
        note(f"Wrote {output}")
    if as_json:
        print_json(result.to_json())
        return
    say(
        f"{problem.network.subject}: {problem.timing}, cross-validated"
        if cross_validate
        else heading(problem)
    )
    print_scores(
        ["model"], [([result.label], result.metrics), (["climatology"], result.climatology)]
    )
    say()
    if pool or cross_validate:
        rows = [([row["season"], str(row["lead"])], row) for row in json_rows(result.by_season)]
        print_scores(["season", "lead"], rows, SKILL_SCORES, left=2)
        say()
    say(result.verdict)


def read_problem(
    data: list[Path],
    framing: Callable[..., "Framing"],
    reading: Reading,
    pool: bool = False,
    gauges: Path | None = None,
) -> "Problem":
    from precip_tune.api.backtest import load_rain
    from precip_tune.data.read import listed_sources

    sources = listed_sources(data, reading)
    problem = framing(sources).problem(load_rain(sources, reading, pool, gauges))
    for sentence in (problem.record.summary, *problem.notes):
        note(sentence)
    return problem


def heading(problem: "Problem") -> str:
    return f"{problem.network.subject}: {problem.timing}, tested on {problem.test_span}"
