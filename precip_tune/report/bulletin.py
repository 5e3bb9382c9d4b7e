"""The page that a weather service hands to the public."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from precip_tune.data.wording import counted, listed
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.track_record import tested_outlooks
from precip_tune.evaluation.issuing.verification import Verification
from precip_tune.evaluation.probabilities.outlook import masked
from precip_tune.evaluation.probabilities.skill import seasonal_skill, seasons_of
from precip_tune.report.document import PRESET, Block, Column, Document, Publisher, Section, Table
from precip_tune.report.drawing.maps import LEAST_SIGNAL, Map, favoured_terciles
from precip_tune.report.frames import at_first_lead
from precip_tune.report.outlook_maps import amount_titles, forecast_map, period_names, single_map
from precip_tune.report.plots import distribution_chart
from precip_tune.report.sections.last_issue import last_issue_section
from precip_tune.report.sections.skill import NO_SKILL, SKILL_COLUMNS
from precip_tune.report.wording import (
    CHANCE_COLUMNS,
    MOST_LISTED,
    inline,
    joined,
    place_columns,
    step_names,
)

_LIKELIER = ("less rain than usual", "near-normal rain", "more rain than usual")
_GUIDE = (
    "The outlook gives chances, not certainties. The totals of {base} are divided into three equal "
    "classes: below normal, near normal and above normal. With no information, each class has a "
    "chance of one in three. A class is favoured where it is the likeliest, and at least {least} "
    "points likelier than usual. The other two classes can still happen."
)
_GOOD, _SOME = 0.65, 0.55  # generalised ROC areas
_UNBROKEN_TO = "\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}"  # on a phone, only the year wraps


def bulletin(
    forecast: Forecast,
    source: str,
    publisher: Publisher,
    earlier: Verification | None,
    focus: str | None,
) -> Document:
    """Lay out a forecast. `earlier` has the model's last issues, and `source` names its version."""
    network, periods = forecast.inputs.network, period_names(forecast)
    drawn = forecast_map(forecast)
    by_lead = [rows for _, rows in forecast.table.groupby("lead")]
    last = step_names(network.calendar, network.observed_dates[-1:])[0]
    subtitle = f"Issued in {forecast.issue_date:%B %Y}, from observations up to {last}."
    summary = [_summary(forecast, *each) for each in zip(by_lead, periods, strict=True)]
    if forecast.lacks_hindcast:
        summary.insert(0, "This outlook was made without a new forecast from the dynamical models.")
    outlook = [
        *_maps(forecast, drawn),
        _GUIDE.format(base=forecast.base_period, least=LEAST_SIGNAL),
    ]
    sections = [
        Section("Outlook", outlook),
        Section("Regions", list(_regions(forecast, drawn))),
        Section("Amounts", list(_amounts(forecast, drawn, focus))),
        Section("Why this outlook", list(_reasons(forecast))),
        Section("How good past outlooks were", list(_skill(forecast, drawn))),
        *([last_issue_section(earlier, network, drawn, forecast.target.window)] if earlier else []),
        Section(
            "Notes", [*_notes(forecast), f"Made with the model {source}: {forecast.model.label}."]
        ),
    ]
    title = f"Rainfall outlook for {periods[0]}" + ", and later" * (len(periods) > 1)
    shown = [each for each in sections if each.blocks]
    return Document(title, subtitle, "\n".join(summary), shown, publisher=publisher)


def _summary(forecast: Forecast, rows: pd.DataFrame, period: str) -> str:
    network, favoured = forecast.inputs.network, favoured_terciles(rows)
    if not (rows["terciles"] == "distinct").any():
        return f"{period}: this time of year is too dry, or too seldom observed, for an outlook."
    counts = sorted(
        ((np.sum(favoured == at), text) for at, text in enumerate(_LIKELIER)), reverse=True
    )
    if not counts[0][0]:
        return f"{period}: no class of rainfall is favoured, so the usual chances apply."
    if len(network) == 1:
        chance = rows[list(CHANCE_COLUMNS)].to_numpy().max()
        return f"{period}: {counts[0][1]} is favoured, with a chance of {chance:.0%}."
    if network.grid:
        places = [f"in {max(count / len(rows), 0.01):.0%} of the area" for count, _ in counts]
    else:
        places = [f"at {count:,}" for count, _ in counts]
        places[0] += f" of the {len(rows):,} stations"
    others = "".join(
        f", and {text} {place}"
        for (count, text), place in zip(counts[1:], places[1:], strict=True)
        if count
    )
    return f"{period}: {counts[0][1]} is favoured {places[0]}{others}."


def _maps(forecast: Forecast, drawn: Map | None) -> Iterator[Block]:
    network, table = forecast.inputs.network, forecast.table
    if drawn:
        for (lead, rows), period in zip(table.groupby("lead"), period_names(forecast), strict=True):
            panel = partial(drawn.terciles, rows=rows, title="")
            yield single_map(f"outlook-{lead}", f"The likeliest class, {period}", "", panel, drawn)
    if len(network) <= MOST_LISTED:
        title = (
            f"The outlook at each {network.noun}" if len(network) > 1 else "The outlook in numbers"
        )
        yield _table(forecast, "stations", title, "", table, folded=bool(drawn))


def _regions(forecast: Forecast, drawn: Map | None) -> Iterator[Block]:
    if not forecast.regions:
        return
    table, noun = forecast.region_table, forecast.inputs.network.noun
    if drawn:
        rows = at_first_lead(table)
        areas = drawn.of_regions([each.name for each in forecast.regions])
        title = f"The likeliest class in each region, {period_names(forecast)[0]}"
        yield single_map("regions", title, "", partial(areas.terciles, rows=rows, title=""), areas)
    caption = f"A region's rain is the mean of its {noun}s."
    if empty := forecast.empty_regions:
        caption += f" Left out, because no {noun} lies there: {', '.join(map(inline, empty))}."
    yield _table(forecast, "regions", "The outlook in each region", caption, table)


def _table(
    forecast: Forecast,
    name: str,
    title: str,
    caption: str,
    rows: pd.DataFrame,
    folded: bool = False,
) -> Table:
    rows = masked(rows).drop(columns="warnings")
    columns, display = place_columns(forecast.inputs.network, rows["station"])
    if name == "regions":
        columns, display = {"station": Column("Region")}, {}
    periods = dict(zip(forecast.target.leads, period_names(forecast), strict=True))
    display |= {
        "period": [periods[lead].replace(" to ", _UNBROKEN_TO) for lead in rows["lead"]],
        "range": joined(rows[["lower_80_mm", "upper_80_mm"]], " to "),
    }
    columns |= {"period": Column("Period")} if len(periods) > 1 else {}
    columns |= CHANCE_COLUMNS | {
        "normal_mm": Column("Normal (mm)", ".0f"),
        "range": Column("Likely range (mm)", PRESET),
        **{key: Column(text, ".0%") for key, text in amount_titles(forecast).items()},
        "p_drought_3": Column("Chance of drought (SPI-3)", ".0%"),
    }
    caption += " The rain falls inside the likely range 8 times in 10."
    caption += " n/a: too dry, or too seldom observed, to have classes." * bool(
        rows["p_near"].isna().any()
    )
    return Table(name, title, caption, rows, columns, folded=folded, display=display)


def _amounts(forecast: Forecast, drawn: Map | None, focus: str | None) -> Iterator[Block]:
    rows, period = forecast.table.drop_duplicates("station"), period_names(forecast)[0]
    if drawn:
        for column, title in amount_titles(forecast).items():
            panel = partial(drawn.chances, rows=rows, column=column, title="")
            yield single_map(column, f"{title}, {period}", "", panel, drawn)
    yield distribution_chart(forecast, focus)


def _reasons(forecast: Forecast) -> Iterator[Block]:
    if forecast.lacks_hindcast:
        return
    network, period = forecast.inputs.network, period_names(forecast)[0]
    if effects := {name: each[:, 0] for name, each in forecast.contributions.items()}:
        normal = forecast.exact.drop_duplicates("station")["normal_mm"].mean()
        frame = pd.DataFrame(
            {"predictor": list(effects), "mm": [each.mean() for each in effects.values()]}
        )
        frame = frame.assign(share=frame["mm"] / normal).sort_values("mm", key=abs, ascending=False)
        columns = {
            "predictor": Column("Predictor"),
            "mm": Column("Adds (mm)", "+z.1f"),
            "share": Column("Share of the normal", "+z.1%"),
        }
        caption = "How much the forecast differs from one with that predictor at its average."
        caption += f" These are means of the {network.noun}s." * (len(network) > 1)
        yield Table("predictors", f"What each predictor adds, {period}", caption, frame, columns)
    years, compared = forecast.similar_years
    if len(years):
        names = step_names(network.calendar, pd.DatetimeIndex(years.index), forecast.target.window)
        frame = pd.DataFrame({"period": names, "share": years.to_numpy()})
        columns = {"period": Column("Period"), "share": Column("Rain, as a share of normal", ".0%")}
        caption = (
            f"The most similar comes first, by {listed(list(map(inline, compared)))}. These years "
            "show what can follow such a state; they are not the forecast."
        )
        yield Table("similar-years", "The most similar past years", caption, frame, columns)


def _skill(forecast: Forecast, drawn: Map | None) -> Iterator[Block]:
    network, window = forecast.inputs.network, forecast.target.window
    if (rows := tested_outlooks(forecast.model, forecast.target)) is None:
        yield "This version of the model does not hold its past outlooks."
        return
    coming = forecast.table.drop_duplicates("lead")
    rows = rows[
        rows["date"].dt.month == rows["lead"].map(coming.set_index("lead")["date"].dt.month)
    ]
    table = seasonal_skill(rows, network.calendar, window)
    season, lead = seasons_of(coming["date"], network.calendar, window)[0], forecast.target.lead
    first = table[table["lead"] == lead]
    if first["groc"].isna().all():
        yield f"Too few past outlooks of {season} had three classes, so the skill is not known."
        return
    groc, years = first["groc"].iloc[0], first["years"].iloc[0]
    judged = "good" if groc >= _GOOD else "some" if groc >= _SOME else "little or no"
    yield (
        f"The model was tested on {counted(years, 'year')} that it had not seen, "
        f"{rows['date'].min():%Y} to {rows['date'].max():%Y}. For {season}, it showed {judged} "
        f"skill: of two totals in different classes, it chose the wetter {100 * groc:.0f} times in "
        "100. Guessing gives 50. So few years give only a rough measure."
    )
    if drawn:
        scores = seasonal_skill(rows[rows["lead"] == lead], network.calendar, window, True)
        values = scores.set_index("station")["groc"].reindex(pd.Index(network.names)).to_numpy()
        panel = partial(drawn.score, values=values, name="groc")
        yield single_map(
            "skill",
            f"Skill of past outlooks for {season}",
            "Blue is better than guessing.",
            panel,
            drawn,
        )
    yield Table(
        "skill", "Scores, for specialists", NO_SKILL, table.sort_values("lead"), SKILL_COLUMNS
    )


def _notes(forecast: Forecast) -> Iterator[str]:
    network = forecast.inputs.network
    doubts = {
        "The newest observation is missing": np.isnan(network.values[-1]).sum(),
        "The record is short, so the normal is uncertain": len(forecast.short_bases),
        "The outlook gives only the usual chances": len(forecast.model.marks),
    }
    for text, count in doubts.items():
        if count:
            yield f"{text}{f' at {counted(count, network.noun)}' * (len(network) > 1)}."
    if absent := [inline(name) for name, read in forecast.issues_read.items() if not read]:
        yield f"There was nothing new from {listed(absent, 12)}."
