"""Writing the report of a stored study, or of several."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from precip_tune.api.checks import checked
from precip_tune.core.errors import InputError
from precip_tune.data.export import safe_filename
from precip_tune.evaluation.issuing.stations import station_choice
from precip_tune.evaluation.selection.by_station import ByStation
from precip_tune.report.chart import Chart
from precip_tune.report.comparison import comparison_document
from precip_tune.report.document import Document
from precip_tune.report.files import export, write_file
from precip_tune.report.network import network_document, station_row
from precip_tune.report.page.render import render_html
from precip_tune.report.study import study_document
from precip_tune.tracking.comparisons import compared_studies, is_of_one_record
from precip_tune.tracking.finalists import load_with_model
from precip_tune.tracking.location import Location, open_location
from precip_tune.tracking.studies import find_study, station_studies


@checked
def write_report(
    study: str | Sequence[str],
    output: str | Path | None = None,
    *,
    export_to: str | Path | None = None,
    workspace: str | Path | None = None,
    tracking_uri: str | None = None,
) -> Path:
    """Write a study's report: one HTML file that opens offline.

    Parameters
    ----------
    study
        A study's or a network's name, or a list. Studies of one record are compared, and studies
        of several get a row each.
    output
        The file to write. By default it is `STUDY-report.html`.
    export_to
        A folder for every figure as PNG and SVG, and every table as CSV.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> precip_tune.write_report("my-gauge").name
    'my-gauge-report.html'
    """
    name, document = _opened(study, workspace, tracking_uri)
    page = render_html(document).encode()
    path = write_file(output or f"{safe_filename(name)}-report.html", page)
    if export_to:
        export(document, export_to)
    return path


@checked
def report_figures(
    study: str | Sequence[str],
    *,
    workspace: str | Path | None = None,
    tracking_uri: str | None = None,
) -> dict[str, Figure]:
    """Return the figures of a study's report, to edit and to save in any format.

    Parameters
    ----------
    study, workspace, tracking_uri
        The study and where it is kept, as for `write_report`.

    Returns
    -------
    dict
        A Matplotlib `Figure` for each figure's name.

    Examples
    --------
    >>> taylor = precip_tune.report_figures("my-gauge")["taylor"]
    >>> label = taylor.axes[0].set_xlabel("Desviación estándar (mm)")
    >>> taylor.savefig("taylor.pdf")
    """
    blocks = _opened(study, workspace, tracking_uri)[1].blocks()
    return {block.name: block.figure() for block in blocks if isinstance(block, Chart)}


def _opened(
    study: str | Sequence[str], workspace: str | Path | None, tracking_uri: str | None
) -> tuple[str, Document]:
    names = [study] if isinstance(study, str) else list(dict.fromkeys(study))
    if not names:
        raise InputError("name at least one study; `precip-tune list` shows them")
    with open_location(workspace, tracking_uri) as location:
        return _document(location, names)


def _document(location: Location, names: list[str]) -> tuple[str, Document]:
    """Return the stem of the report's file name, and the report."""
    stored = [
        each
        for name in names
        for each in station_studies(location, name) or [find_study(location, name)]
    ]
    if len(names) == 1 and stored[0].experiment.name == names[0]:
        return names[0], study_document(load_with_model(stored[0]))
    is_named_each = [each.experiment.name for each in stored] == names
    problems = [each.problem for each in stored] if is_named_each else []
    if problems and all(is_of_one_record(problems[0], each) for each in problems):
        found, notes = compared_studies(location, names, None)
        return "comparison", comparison_document(ByStation.of(found), notes)
    if any(len(each.problem.network) > 1 for each in stored):
        raise InputError("a pooled study has a report of its own; name it alone")
    rows, choices = [], []
    for study in map(load_with_model, stored):
        rows.append(station_row(study))
        choices.append(station_choice(study))
    name = names[0] if len(names) == 1 else "network"
    return name, network_document(name if len(names) == 1 else "Network", rows, choices)
