"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

_NETWORK = "Networks"
RAY = "Where the work is done"
_STORE = "Where studies are kept"


def flag(panel: str | None, metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    """Describe an option. Its `text` says what the default is, unless `show_default` is given."""
    more = {"show_default": False} | more
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, **more)


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text, show_default=False)


def _drawable(path: Path | None) -> Path | None:
    """Refuse a plot's file name before the work, not after it."""
    if path:
        from precip_tune.report.files import image_format

        image_format(path)
    return path


def shipped_spaces(incomplete: str) -> list[str]:
    """List the spaces for the shell's completion."""
    from precip_tune.spaces.space import shipped_names

    return [name for name in shipped_names() if name.startswith(incomplete)]


Workers = Annotated[
    int | None, flag(RAY, "N", "Run N trials or fits at the same time. Default: one for each CPU.")
]
RayAddress = Annotated[
    str | None,
    flag(RAY, "ADDRESS", "Use a Ray cluster: ray://HOST:10001, or auto on one of its machines."),
]
Data = Annotated[Path, argument("DATA", "The rain record.")]
Pieces = Annotated[
    list[Path], argument("DATA...", "The rain record: a file, or several files or their folder.")
]
Study = Annotated[str, argument("STUDY", "A study's name.")]
RegisteredModel = Annotated[str, argument("MODEL", "A promoted model's name.")]
ModelOrAlias = Annotated[
    str,
    argument("MODEL[@ALIAS]", "A promoted model's name. Without an alias, its champion is used."),
]
NewerData = Annotated[
    list[Path] | None, flag(None, "DATA", "Read newer observations. Repeat it for more files.")
]
Pool = Annotated[
    bool,
    flag(_NETWORK, None, "Use and score one model over all the stations or cells.", "--pool"),
]
Gauges = Annotated[
    Path | None,
    flag(_NETWORK, "FILE", "A table of each station's id or name, lat and lon, for maps."),
]
Model = Annotated[
    str,
    typer.Option(
        "--model",
        metavar="SPACE",
        help="The model, as the name of a shipped space or a YAML file.",
        autocompletion=shipped_spaces,
    ),
]
Strict = Annotated[
    bool,
    typer.Option("--strict", help="Make every warning an error, for jobs that run unattended."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Csv = Annotated[bool, typer.Option("--csv", help="Print every score as CSV.")]
Plot = Annotated[
    Path | None,
    flag(None, "FILE", "Draw the result to a PNG, SVG or PDF file.", callback=_drawable),
]
Workspace = Annotated[
    Path | None,
    flag(_STORE, "DIR", "The folder that keeps the studies. Default: ./precip-tune-workspace."),
]
TrackingUri = Annotated[
    str | None,
    flag(_STORE, "URI", "Keep studies on this MLflow server. Default: MLFLOW_TRACKING_URI."),
]
