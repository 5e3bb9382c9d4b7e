"""New data are read as the model's record was, matched to its stations, and checked."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from precip_tune import InputError
from precip_tune.api.problems import load_indices
from precip_tune.data.network.network import Network, load_network
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import load_record
from precip_tune.data.reading import Reading
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.model_file import model_bytes, read_model
from precip_tune.evaluation.issuing.newer import Newer, read_newer
from precip_tune.evaluation.issuing.served import answer
from tests.networks import grid_of, network, wide_table
from tests.records import issued

RAIN = wide_table(network(252, 6, shared=0.9))
OLD, JANUARY = RAIN[:240], RAIN[240:241]


@pytest.fixture
def save(tmp_path):
    def save(table, name="new"):
        table.to_csv(path := tmp_path / f"{name}.csv")
        return path

    return save


def model_of(*sources, pool=True, **options):
    options = ReadOptions(**options)
    rain = load_network(sources, options, None) if pool else load_record(*sources, options)
    return read_model(model_bytes(issued(make_problem(rain), "climatology")))


MODEL = model_of(OLD)


def forecast(model, *sources, is_issued=False, inputs=None, **options):
    newer = Newer(sources, ReadOptions(**options), is_issued=is_issued)
    return Forecast(model, read_newer(model, inputs or model.inputs, newer))


def newest(made):
    return made.inputs.network.values[-1].tolist()


def only_warning(made):
    [warning] = made.warnings
    return warning


def as_format_2(model):
    stored = model.network.to_json()
    for station in stored["stations"]:
        del station["reading"]
    return replace(model, network=Network.from_json(stored))


@pytest.mark.parametrize("stored_as", [lambda model: model, as_format_2])
def test_the_records_unit_is_remembered_unless_the_new_file_or_the_user_names_one(save, stored_as):
    model, expected = stored_as(model_of(OLD / 25.4, units="in")), JANUARY.iloc[0].tolist()
    stacked = JANUARY.stack().rename("precip_mm").rename_axis(["date", "station"])
    for made in (
        forecast(model, save(JANUARY / 25.4)),
        forecast(model, save(stacked)),
        forecast(model, save(JANUARY / 10), units="cm"),
        answer(model, model.inputs, (JANUARY / 25.4).reset_index(), {}),
    ):
        assert (newest(made), made.warnings) == (pytest.approx(expected, abs=1e-3), [])
    converted = forecast(model, save(JANUARY))
    assert newest(converted) == expected
    assert "were read in mm" in only_warning(converted)


@pytest.mark.parametrize(
    ("heading", "options", "unit", "stated"),
    [
        ("rain", {}, "mm", ""),
        ("rain (in)", {}, "in", "in"),
        ("rain (mm)", {"units": "0.1mm"}, "0.1 mm", "mm"),
    ],
)
def test_a_stored_summary_gives_the_reading_of_an_earlier_format(heading, options, unit, stated):
    table = (OLD["s0"] / 25).to_frame(heading)
    record = load_record(table, ReadOptions(**options))
    found = Reading.from_json(None, record.summary)
    assert (found.unit, found.stated_unit, found.step) == (unit, stated, "monthly")
    assert found == replace(record.reading, source="", last_month=None, options={})


def test_the_rows_of_a_source_cover_only_whole_months_that_have_ended():
    def last_month(series):
        return str(np.datetime64(load_record(series).reading.last_month, "M"))

    days = pd.Series(np.arange(70.0) % 7, pd.date_range("2000-01-01", periods=70))
    assert (last_month(days), last_month(days[:60])) == ("2000-02", "2000-02")
    assert last_month(RAIN["s0"].mask(RAIN.index >= "2000-11")) == "2000-12"
    ahead = RAIN["s0"].reindex(pd.date_range("1980", "2200", freq="MS"))
    assert last_month(ahead) == str(np.datetime64("today", "M") - 1)


def test_a_daily_layout_is_remembered_and_not_forced_on_a_monthly_total(save):
    days = pd.date_range("1980", "2000-01-31", name="date")
    wet = np.random.default_rng(0).gamma(0.5, 12, (len(days), 2)).round(1)
    table = pd.DataFrame(np.where(wet > 4, wet, np.nan), days, ["raw", "checked"])
    table.iloc[[0, -32, -31, -1]] = 5.0
    options = {"column": "checked", "blank_is_dry": True}
    model = model_of(save(table[:-31], "old"), pool=False, **options)
    made = forecast(model, save(table[-31:]))
    assert (newest(made), made.warnings) == ([pytest.approx(table["checked"][-31:].sum())], [])
    totals = pd.DataFrame({"precip_mm": [150, None, 160]}, RAIN.index[240:243])
    values = forecast(model, save(totals)).inputs.network.values[-3:, 0]
    np.testing.assert_equal(values, [150, np.nan, 160])


def test_a_remembered_column_with_a_bad_value_is_not_exchanged_for_another(save):
    table = OLD[["s0", "s1"]].set_axis(["precip", "mended"], axis=1)
    model = model_of(save(table, "old"), pool=False, column="mended")
    with pytest.raises(InputError, match="negative precipitation"):
        forecast(model, save(pd.DataFrame({"precip": 50.0, "mended": -4.0}, JANUARY.index)))


def test_the_order_of_day_and_month_is_remembered(save):
    def day_first(table):
        return table.set_axis(table.index.strftime("%d/%m/%Y").rename("date"))

    model = model_of(save(day_first(RAIN[:241]), "old"))
    made = forecast(model, save(day_first(RAIN[241:242])))
    assert (made.inputs.origin, made.warnings) == (pd.Timestamp("2000-03-01"), [])


def test_a_file_saved_with_another_decimal_mark_is_read_whole(save, tmp_path):
    rows = JANUARY.astype({"s0": int})
    rows.to_csv(path := tmp_path / "commas.csv", sep=";", decimal=",")
    made = forecast(model_of(save(OLD, "old"), decimal="point"), path)
    assert (newest(made), made.warnings) == (rows.iloc[0].tolist(), [])


def test_a_lone_gauge_is_found_among_others_and_another_is_named(save):
    model = model_of(save(OLD, "old"), pool=False, station="s2")
    made = forecast(model, save(JANUARY))
    assert (newest(made), made.warnings) == ([JANUARY["s2"].item()], [])
    assert forecast(model, save(JANUARY["s2"].rename("precip_mm"))).warnings == []
    assert "new data are of 's3'" in only_warning(forecast(model, save(JANUARY[["s3"]])))


def test_a_lone_gauge_at_the_same_place_may_have_another_name(save):
    def placed(table, name):
        return table["s0"].to_frame("precip_mm").assign(station=name, lat=-5.0, lon=35.0)

    model = model_of(save(placed(OLD, "Moshi"), "old"), pool=False)
    assert forecast(model, save(placed(JANUARY, "63790"))).warnings == []


def test_an_index_is_read_with_the_options_of_the_models_own(save):
    table = pd.DataFrame({"sst": 27 + RAIN["s0"] / 100, "anom": RAIN["s0"] / 100 - 1})
    given = f"{save(table[:240], 'nino')}::column=anom::name=enso"
    like = Indices.from_json(Indices.of(load_indices(given)).to_json())
    for name, called in (("nino", "enso"), ("download", "download_anom")):
        [series] = load_indices(save(table, name), like=like)
        assert (series.name, series.tolist()) == (called, pytest.approx(table["anom"].tolist()))


@pytest.mark.parametrize("order", [1, -1])
def test_two_stations_of_one_name_are_told_apart_by_their_files(save, order):
    def files(table, ending):
        first = table[["s0", "s1"]].set_axis(["Santa Rosa", "North"], axis=1)
        second = table[["s2", "s3"]].set_axis(["South", "Santa Rosa"], axis=1)
        return save(first, f"coast{ending}"), save(second, f"hills{ending}")

    model, new = model_of(*files(OLD, "")), files(JANUARY, "_new")[::order]
    made = forecast(model, *new)
    assert (newest(made), made.warnings) == (JANUARY.iloc[0, :4].tolist(), [])
    with pytest.raises(InputError, match="are both taken as 'Santa Rosa'"):
        forecast(as_format_2(model), *new)
    alone = forecast(model, save(JANUARY[["s0"]].set_axis(["Santa Rosa"], axis=1)))
    assert any("may be those of 'Santa Rosa-2'" in text for text in alone.warnings)


def test_two_spellings_with_two_values_are_refused_and_a_later_file_corrects(save):
    with pytest.raises(InputError, match=r"'s0' of new and 'S0' of new are both taken as 's0'"):
        forecast(MODEL, save(JANUARY.assign(S0=1.0)))
    assert forecast(MODEL, save(JANUARY.assign(S0=JANUARY["s0"]))).warnings == []
    made = forecast(MODEL, save(JANUARY), save(JANUARY[["s0", "s1"]] + [0, 2], "mended"))
    assert newest(made)[1] == JANUARY["s1"].item() + 2
    assert "'s1': new and mended differ in 2000-01" in only_warning(made)


@pytest.mark.parametrize("months", [3, 6, 12])
@pytest.mark.parametrize("day", [pd.offsets.Day(0), pd.offsets.MonthEnd()])
def test_a_correction_and_a_new_month_are_two_months(save, months, day):
    rows = RAIN.iloc[[240 - months, 240]] + 1
    values = forecast(MODEL, save(rows.set_axis(rows.index + day))).inputs.network.values
    np.testing.assert_allclose(values[[240 - months, 240]], rows)


def test_a_file_of_one_station_is_known_by_its_column(save):
    made = forecast(MODEL, save(JANUARY[["s1"]]))
    np.testing.assert_equal(newest(made)[:2], [np.nan, JANUARY["s1"].item()])


def test_cells_are_matched_in_either_range_of_longitudes():
    grid = grid_of(121)
    grid = grid.assign_coords(x=grid["x"].copy(data=[-1.0, -0.5, 0.0, 0.5]))
    model, new = model_of(grid.isel(time=slice(120))), grid.isel(time=[120])
    turned = new.assign_coords(x=new["x"].copy(data=new["x"] % 360)).sortby("x")
    assert newest(forecast(model, turned)) == newest(forecast(model, new))
    assert forecast(model, turned).doubts == []
    rounded = new.assign_coords({at: new[at].copy(data=new[at] + 0.0003) for at in "xy"})
    assert newest(forecast(model, rounded)) == newest(forecast(model, new))


def test_a_station_that_stands_elsewhere_is_named(save):
    def stacked(table, north):
        rows = table.stack().rename("precip_mm").rename_axis(["date", "station"]).reset_index(1)
        return rows.assign(lat=np.where(rows["station"] == "s4", north, -5.0), lon=35.0)

    model = model_of(save(stacked(OLD, -6.0), "old"))
    assert forecast(model, save(stacked(JANUARY, -6.04))).warnings == []
    moved = forecast(model, save(stacked(JANUARY, -8.0)))
    assert "'s4': the new data are of a place 222 km away" in only_warning(moved)


def dated(table, *dates):
    return table.set_axis(pd.DatetimeIndex(dates, name="date"))


def test_a_date_far_ahead_is_refused_or_named():
    with pytest.raises(InputError, match=r"jump from 2000-01 to 2300-02, and .* in the future"):
        forecast(MODEL, dated(RAIN[240:242], "2000-01", "2300-02"))
    typo = dated(JANUARY, "2001-01")
    with pytest.raises(InputError, match="jump from 1999-12 to 2001-01, as if a year"):
        forecast(MODEL, typo, is_issued=True)
    assert "check the year" in forecast(MODEL, typo).warnings[0]
    resumed = forecast(MODEL, dated(RAIN[240:243], "2001-01", "2001-02", "2001-03"), is_issued=True)
    assert "check the year" in resumed.warnings[0]
    stored = replace(resumed.inputs, remarks={})
    assert "precip-tune withdraw" in forecast(MODEL, JANUARY, inputs=stored).warnings[0]


def test_a_total_of_the_running_month_is_doubted():
    month = pd.Timestamp.today().normalize().replace(day=1) + pd.DateOffset(months=1)
    table = RAIN[:242].set_axis(pd.date_range(end=month, periods=242, freq="MS", name="date"))
    made = forecast(model_of(table[:240]), table[240:])
    assert f"the month of {month:%Y-%m} has not ended" in made.warnings[0]


@pytest.mark.parametrize(
    ("factor", "side"), [(1 / 25.4, "below"), (1 / 31, "below"), (10, "above")]
)
@pytest.mark.parametrize("stations", [["s0"], list(RAIN)])
def test_a_new_month_in_another_unit_is_named_even_at_the_end_of_a_whole_file(
    factor, side, stations
):
    model, whole = model_of(OLD[stations]), pd.concat([OLD, JANUARY * factor])[stations]
    for table in (whole, whole[-1:]):
        warning = forecast(model, table).warnings[0]
        assert "the new rain of 2000-01" in warning and f"far {side} any earlier year" in warning


def test_one_station_in_another_unit_is_named():
    made = forecast(MODEL, RAIN[240:244].assign(s3=lambda table: table["s3"] / 25.4))
    assert "'s3': its new rain is" in " ".join(made.warnings)


def test_a_file_that_repeats_the_record_in_another_unit_is_left_out():
    made = forecast(MODEL, (RAIN[228:241] / 25.4).round(2))
    np.testing.assert_equal(made.inputs.network.values[:240], OLD.to_numpy())
    assert np.isnan(newest(made)).all() and made.inputs.origin == RAIN.index[241]
    assert any("left out: they are 0.039 times as large" in text for text in made.warnings)


def test_a_value_is_judged_by_its_neighbours():
    wet = OLD[::12].max().to_frame(JANUARY.index[0]).T.rename_axis("date")
    dry = OLD["s2"][::12].min()
    assert forecast(MODEL, OLD[::12].min().to_frame(JANUARY.index[0]).T).warnings == []
    assert forecast(MODEL, wet).warnings == []
    warning = only_warning(forecast(MODEL, wet.assign(s2=dry)))
    assert warning.startswith(f"'s2': {dry:.1f} mm in 2000-01 is far less than its neighbours")


def test_a_year_of_true_values_gives_no_warning():
    inputs = MODEL.inputs
    for step in range(240, 252):
        made = forecast(MODEL, RAIN[step : step + 1], inputs=inputs)
        inputs = made.inputs
        assert made.warnings == []


def test_an_option_without_effect_is_named(save):
    made = forecast(MODEL, station="s1", units="in")
    assert only_warning(made) == "--station, --units had no effect, as no --data was given"
    assert "the forecast is for 6 stations" in forecast(MODEL, JANUARY, station="s1").warnings[0]
    assert only_warning(forecast(MODEL, save(JANUARY), sheet="rain")).startswith("--sheet")


def test_a_served_models_default_parameters_ask_for_nothing():
    def table(**params):
        return answer(
            MODEL, MODEL.inputs, [], {"lead": 0, "horizon": 0, "window": 0} | params
        ).table

    plain = forecast(MODEL).table
    pd.testing.assert_frame_equal(
        table(above=-1.0, below=-1.0, base_period="", drought=False), plain
    )
    assert set(table(lead=2)["lead"]) == {2} and "p_above_0mm" in table(above=0.0)
