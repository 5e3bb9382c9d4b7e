import pandas as pd
import pytest

import precip_tune


@pytest.mark.parametrize(
    ("column", "options", "millimetres"),
    [
        ("precip (0.01 in)", {}, 63.5),
        ("precip (hundredths of an inch)", {}, 63.5),
        ("precip", {"units": "0.01in"}, 63.5),
        ("precip (0.1 in)", {}, 635.0),
        ("precip (0.01 mm)", {}, 2.5),
    ],
)
def test_hundredths_are_not_read_as_tenths(tmp_path, column, options, millimetres):
    dates = pd.date_range("2000-01-01", periods=24, freq="MS")
    pd.DataFrame({"date": dates, column: [250, *range(23)]}).to_csv(tmp_path / "a.csv", index=False)
    record = precip_tune.read_record(tmp_path / "a.csv", **options)
    assert record.iloc[0] == pytest.approx(millimetres)
