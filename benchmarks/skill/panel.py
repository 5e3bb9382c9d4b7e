"""The benchmark's records. Needs only pandas, since the peers' environment reads it too."""

from pathlib import Path

import pandas as pd

RECORD_MONTHS = 720
TEST_MONTHS = 120
HORIZON = 12
INDICES = ("nino34", "dmi", "nao", "pdo")


def stations(data: Path) -> dict[str, str]:
    """Each station's kind, `gauge` or `area`."""
    sources = pd.read_csv(data / "panel" / "SOURCES.csv")
    return {
        Path(file).stem: "gauge" if kind.startswith("gauge") else "area"
        for file, kind in zip(sources.file, sources.kind, strict=True)
    }


def read_station(data: Path, station: str, development: bool) -> pd.Series:
    """For development the true test period is cut off, and the ten years before it stand in."""
    table = pd.read_csv(data / "panel" / f"{station}.csv", index_col="date", parse_dates=True)
    record = table.precip_mm.iloc[:-TEST_MONTHS] if development else table.precip_mm
    return record.iloc[-RECORD_MONTHS:].rename(station)


def write_result(path: Path, text: str) -> None:
    """A result is whole or absent, so that a killed benchmark can resume."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(text)
    partial.replace(path)
