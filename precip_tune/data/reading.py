"""How a record was read, which a model remembers so that it reads new data in the same way."""

import re
from dataclasses import dataclass, field
from typing import Any, Self


@dataclass(frozen=True)
class Reading:
    """What the source said about a station's values, and what the user added."""

    name: str = ""  # in the source, before two stations of one name were told apart
    source: str = ""
    column: str = ""
    step: str = ""  # of the source's own values, such as "daily"
    unit: str = ""  # in which they were taken
    stated_unit: str = ""  # the one that the source names, if any
    last_month: int | None = None  # that its rows cover, even blank ones, counted from 1970
    # The options that were given, and the order of dates and the decimal mark that were found.
    options: dict[str, Any] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def from_json(cls, stored: dict[str, Any] | None, summary: str) -> Self:
        """Load a stored reading. Formats 1 and 2 have only the summary, with the step and unit."""
        if stored:
            return cls(**stored)
        found = re.match(
            r"(.*?): .*?; ([^;]+?) values(?: of '(.*?)')?, unit ([^;(]+?)(?: \((.*?)\))?;", summary
        )
        if not found:
            return cls()
        name, step, column, unit, remark = found.groups("")
        overruled = re.match(r"as given; the file says ([^;]+)", remark)
        stated = overruled[1] if overruled else "" if remark.startswith("assumed") else unit
        return cls(name, "", column, step, unit, stated)
