"""Writing the report of a stored study, or of several."""

from collections.abc import Sequence
from pathlib import Path

from precip_tune.core.errors import InputError
from precip_tune.data.export import safe_filename
from precip_tune.report.files import export, write_file
from precip_tune.report.network import network_document, station_row
from precip_tune.report.page.render import render_html
from precip_tune.report.study import study_document
from precip_tune.tracking.location import open_location
from precip_tune.tracking.studies import load_study


def write_report(
    study: str | Sequence[str],
    output: str | Path | None = None,
    *,
    export_to: str | Path | None = None,
    workspace: str | Path | None = None,
    tracking_uri: str | None = None,
) -> Path:
    """Write one HTML file that opens offline, by default `STUDY-report.html`, and give its path.

    Several studies make a network's report, with a row for each. `export_to` is a folder for
    every figure as PNG and SVG, and every table as CSV.
    """
    names = [study] if isinstance(study, str) else list(dict.fromkeys(study))
    if not names:
        raise InputError("name at least one study; `precip-tune list` shows them")
    name = names[0] if len(names) == 1 else "network"
    with open_location(workspace, tracking_uri) as location:
        if len(names) == 1:
            document = study_document(load_study(location, name))
        else:
            rows = [station_row(load_study(location, each)) for each in names]
            document = network_document("Network", rows)
    path = write_file(
        output or f"{safe_filename(name)}-report.html", render_html(document).encode()
    )
    if export_to:
        export(document, export_to)
    return path
