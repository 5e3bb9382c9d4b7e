"""`precip-tune ui` and `precip-tune serve`."""

import signal
import sys
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated

import typer

from precip_tune.cli import options
from precip_tune.cli.options import argument, flag

Port = Annotated[
    int | None,
    flag(None, "N", "The port on 127.0.0.1. Default: the first free from 5000.", min=1, max=65535),
]


def ui(
    study: Annotated[
        str | None, argument("[STUDY]", "The study to open. Default: the newest.")
    ] = None,
    port: Port = None,
    browser: Annotated[
        bool, typer.Option(help="Open the page in a browser, if run from a terminal.")
    ] = True,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Show a study's runs in MLflow's UI, until you press Ctrl-C.

    \b
    precip-tune ui my-gauge
    """
    from precip_tune.tracking.local_servers import run_ui
    from precip_tune.tracking.location import open_location

    def ready(address: str) -> None:
        print(address, flush=True)
        if browser and sys.stdout.isatty():
            webbrowser.open(address)

    with _until_stopped(), open_location(workspace, tracking_uri) as location:
        run_ui(location, study, port, ready)


def serve(
    model: options.ModelOrAlias,
    port: Port = None,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Serve a model over HTTP until Ctrl-C. It follows each promotion and rollback.

    \b
    precip-tune serve my-model --port 5001
    """
    from precip_tune.tracking.local_servers import run_scoring_server
    from precip_tune.tracking.location import open_location

    with _until_stopped(), open_location(workspace, tracking_uri) as location:
        run_scoring_server(location, model, port, lambda url: print(url, flush=True))


@contextmanager
def _until_stopped() -> Iterator[None]:
    """Let `kill` or a closed terminal stop the server just as Ctrl-C does."""
    endings = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP", "SIGBREAK")]
    endings = [each for each in endings if signal.getsignal(each) == signal.SIG_DFL]  # not nohup's
    for ending in endings:
        signal.signal(ending, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for ending in endings:
            signal.signal(ending, signal.SIG_DFL)
