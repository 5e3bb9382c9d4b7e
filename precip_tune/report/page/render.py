"""A document as one HTML file that needs no network."""

import base64
import hashlib
from importlib.metadata import version
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from precip_tune.data.export import csv_text
from precip_tune.report.document import Document


def render_html(document: Document) -> str:
    template, style, *scripts = (
        files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css", "save.js", "sort.js")
    )
    script = "\n".join(scripts)
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(template).render(
        document=document,
        style=style,
        script=script,
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
        version=version("precip-tune"),
        kind=lambda block: type(block).__name__,
        # As an image, an SVG runs nothing and keeps its ids and styles to itself.
        svg_url=lambda chart: f"data:image/svg+xml;base64,{_base64(chart.render('svg'))}",
        csv_url=lambda table: f"data:text/csv;base64,{_base64(csv_text(table.frame).encode())}",
    )


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
