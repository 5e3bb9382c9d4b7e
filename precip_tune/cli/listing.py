"""`precip-tune list` and `precip-tune spaces`."""

from typing import Annotated

import precip_tune
from precip_tune.cli import options
from precip_tune.cli.options import argument
from precip_tune.cli.output import json_rows, number, print_json, say
from precip_tune.cli.tables import print_table


def list_all(
    as_json: options.Json = False,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """List the studies and the promoted models.

    \b
    precip-tune list
    """
    studies = json_rows(precip_tune.list_studies(workspace=workspace, tracking_uri=tracking_uri))
    models = json_rows(precip_tune.list_models(workspace=workspace, tracking_uri=tracking_uri))
    if as_json:
        print_json({"studies": studies, "models": models})
        return
    if studies:
        rows = [
            [
                *(each[name] or "-" for name in ("study", "station", "period", "space", "state")),
                each["started"][:10],
                number(each["trials"], ",d"),
                number(each["test_skill"], "+z.1%"),
            ]
            for each in studies
        ]
        headers = ["study", "station", "period", "space", "state", "started", "trials", "skill"]
        print_table(headers, rows, left=5)
    else:
        say("No studies yet: make one with `precip-tune tune`.")
    say()
    if models:
        rows = [
            [each[key] or "-" for key in ("model", "study", "label", "decision", "aliases")]
            + [str(each["champion"] or "-")]
            for each in models
        ]
        print_table(
            ["model", "from study", "champion", "decision", "aliases", "version"], rows, left=5
        )
        for each in models:
            if each["decision"] == "by hand":
                say(f"{each['model']}: {each['reason']}.")
    else:
        say("No models yet: make one with `precip-tune promote STUDY --as MODEL`.")


def spaces(
    name: Annotated[str | None, argument("[NAME]", "The name of the space to print.")] = None,
) -> None:
    """List the shipped search spaces, or print one to copy and edit.

    \b
    precip-tune spaces hybrid > my-space.yaml
    """
    from precip_tune.spaces.space import load_space, shipped_names

    if name:
        print(load_space(name).text, end="")
    else:
        rows = [[each, load_space(each).description] for each in shipped_names()]
        print_table(["space", "what it searches"], rows, left=2)
