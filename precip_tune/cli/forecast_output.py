"""A forecast as a short table on a terminal."""

from typing import TYPE_CHECKING, Any

from precip_tune.cli.output import number, say
from precip_tune.cli.tables import print_table

if TYPE_CHECKING:
    from precip_tune.evaluation.issuing.forecast import Forecast

_SIDES = ("below", "near", "above")


def print_forecast(forecast: "Forecast") -> None:
    table, network = forecast.whole(), forecast.inputs.network
    rows, named = table.to_dict("records"), ["station"] * (table["station"].nunique() > 1)
    subject = f"{len(network):,} {network.noun}s" if named else network.names[0]
    say(f"{subject}, issued {forecast.issue_date:%Y-%m-%d}")

    def when(row: dict[Any, Any]) -> list[str]:
        months = dict.fromkeys([f"{row['date']:%Y-%m}", f"{row['end_date']:%Y-%m}"])
        return [*(row[name] for name in named), " to ".join(months)]

    def cells(row: dict[Any, Any]) -> list[str]:
        if row["terciles"] == "unobserved":
            return [*when(row), *"-----", ""]
        return [
            *when(row),
            f"{row['forecast_mm']:.1f}",
            f"{row['normal_mm']:.1f}",
            f"{row['lower_80_mm']:.0f}-{row['upper_80_mm']:.0f}",
            *(
                "/".join(f"{100 * row[f'{of}p_{side}']:.0f}" for side in _SIDES)
                if row["terciles"] == "distinct"
                else "-"
                for of in ("", "climatology_")
            ),
            "*" * (row["terciles"] == "collapsed"),
        ]

    headers = [*named, "period", "mm", "normal", "80% range", "chances", "climatology", ""]
    print_table(headers, map(cells, rows), left=len(named) + 1)
    say("Chances are of a total below, near and above normal, in %, for the model and climatology.")
    if (table["terciles"] == "collapsed").any():
        say("* This season is so often dry that it has no terciles.")
    if asked := [name for name in table if name.startswith(("p_above_", "p_below_", "p_drought_"))]:
        say()
        titles = [name[2:].replace("drought_", "SPI-").replace("_", " ") for name in asked]

        def beside(row: dict[Any, Any], name: str) -> str:
            return f"{number(row[name], '.0%')} ({number(row[f'climatology_{name}'], '.0%')})"

        chances = ([*when(row), *(beside(row, name) for name in asked)] for row in rows)
        print_table([*named, "period", *titles], chances, left=len(named) + 1)
        drought = " SPI: of -1 or less." * forecast.request.drought
        say(f"Climatology's chance is in brackets.{drought}")
    if forecast.request.explain:
        where = ", on average" * (len(network) > 1)
        for name, effects in forecast.contributions.items():
            say(f"{name} adds {effects[:, 0].mean():+z.1f} mm at the first lead{where}.")
        say(f"The most similar past years: {table['similar_years'][0] or 'none'}.")
    say("Send this to a file or a pipe for CSV with every column.")
