"""MLflow's UI for a workspace, and a champion over HTTP. Both run until they are stopped."""

from pathlib import Path

from precip_tune.tracking import local_servers, registry
from precip_tune.tracking.local_servers import Ready
from precip_tune.tracking.location import open_location


def ui(
    study: str | None, port: int | None, ready: Ready, workspace: Path | None, uri: str | None
) -> None:
    with open_location(workspace, uri) as location:
        local_servers.run_ui(location, study, port, ready)


def serve(
    model: str, port: int | None, ready: Ready, workspace: Path | None, uri: str | None
) -> None:
    with open_location(workspace, uri) as location:
        champion = registry.find_version(location, model)
        champion.load(location)  # a damaged one is reported here, in a line
        local_servers.run_scoring_server(location, champion, port, ready)
