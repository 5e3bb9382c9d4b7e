"""The files that one forecast is written to."""

import base64
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from precip_tune.core.errors import InputError, warn_unused
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.verification import Verification
from precip_tune.report.files import Location, file_suffix, image_format, write_file
from precip_tune.report.forecast_files import table_bytes, traces_bytes

_TABLES = {".csv": "", ".nc": " for NetCDF", ".tsv": " for CPT", ".html": " for the bulletin"}
_LOGOS = {
    "png": rb"\x89PNG",
    "jpeg": rb"\xff\xd8\xff",
    "svg+xml": rb"(?s).{0,2000}<svg\b",
}
_LARGEST_LOGO = 2_000_000  # bytes


@dataclass(frozen=True)
class Products:
    """The files to write. Bad names are refused when this object is made, before any work."""

    outputs: Sequence[Location] = ()
    traces: Location | None = None
    plot: Location | None = None
    focus: str | None = None
    service: str | None = None
    logo: Location | None = None
    text: str | None = None

    def __post_init__(self) -> None:
        has_bulletin = ".html" in [file_suffix(each, _TABLES) for each in self.outputs]
        if self.traces:
            file_suffix(self.traces, {".csv": "", ".nc": " for NetCDF"})
        paths = [Path(each).resolve() for each in (*self.outputs, self.traces) if each]
        if twice := [each for each in paths if paths.count(each) > 1]:
            raise InputError(f"{twice[0]} is named twice; give each output a file of its own")
        for name in ("service", "logo", "text"):
            if getattr(self, name) and not has_bulletin:
                warn_unused(f"--{name} has no effect without an --output that ends in .html")
        if self.focus and not (has_bulletin or self.plot):
            warn_unused("--focus has no effect without --plot or an --output that ends in .html")
        _logo_url(self.logo)

    def write(
        self, forecast: Forecast, source: str, earlier: Callable[[], Verification | None]
    ) -> list[Path]:
        """Make every file, and only then write them. `source` names the model and its version."""
        contents = {}
        if self.plot:
            from precip_tune.report.plots import outlook_chart

            chart = outlook_chart(forecast, source, self.focus)
            contents[self.plot] = chart.render(image_format(self.plot), headed=True)
        for path in self.outputs:
            if file_suffix(path, _TABLES) == ".html":
                contents[path] = self._bulletin(forecast, source, earlier())
            else:
                contents[path] = table_bytes(forecast, Path(path), source)
        if self.traces:
            contents[self.traces] = traces_bytes(forecast, Path(self.traces), source)
        return [write_file(path, content) for path, content in contents.items()]

    def _bulletin(self, forecast: Forecast, source: str, earlier: Verification | None) -> bytes:
        # A table alone must not wait for Matplotlib.
        from precip_tune.report.bulletin import bulletin
        from precip_tune.report.document import Publisher
        from precip_tune.report.page.render import render_html

        publisher = Publisher(self.service or "", _logo_url(self.logo), (self.text or "").strip())
        return render_html(bulletin(forecast, source, publisher, earlier, self.focus)).encode()


def _logo_url(path: Location | None) -> str:
    if not path:
        return ""
    try:
        with Path(path).expanduser().open("rb") as stream:
            content = stream.read(_LARGEST_LOGO + 1)
    except OSError as error:
        raise InputError(f"cannot read the logo {path}: {error.strerror}") from None
    kind = next((name for name, start in _LOGOS.items() if re.match(start, content)), None)
    if not kind or len(content) > _LARGEST_LOGO:
        raise InputError(f"the logo {path} must be a PNG, JPEG or SVG image of at most 2 MB")
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
