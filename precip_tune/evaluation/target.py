"""What is forecast: each of the next steps, or the totals of windows."""

from calendar import month_name
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import Calendar
from precip_tune.data.wording import counted

MAX_STEPS = 36


@dataclass(frozen=True)
class Target:
    """`horizon` totals of `window` steps. The first begins at `lead`, and each a step later."""

    horizon: int = 1
    window: int = 1
    lead: int = 1

    def __post_init__(self) -> None:
        for name in ("horizon", "window", "lead"):
            value = getattr(self, name)
            if not isinstance(value, Integral) or value < 1:
                raise InputError(f"--{name} must be 1 or more, and whole, not {value!r}")
            object.__setattr__(self, name, int(value))
        if self.horizon > 1 and self.lead > 1 and self.window == 1:
            raise InputError("give either --horizon or --lead, unless you give --window too")
        if self.steps > MAX_STEPS:
            raise InputError(f"forecasts reach at most {MAX_STEPS} steps ahead, not {self.steps}")

    @property
    def leads(self) -> range:
        """The lead of the first step of each forecast made at an origin."""
        return range(self.lead, self.lead + self.horizon)

    @property
    def steps(self) -> int:
        """How many steps ahead a model must forecast."""
        return self.leads[-1] + self.window - 1

    def totals(self, by_step: Floats) -> Floats:
        """Sum the columns for steps 1, 2, ... ahead into a column for each of `leads`."""
        wanted = by_step[..., self.lead - 1 : self.steps]
        if self.window == 1:
            return wanted
        return np.asarray(sliding_window_view(wanted, self.window, axis=-1).sum(axis=-1))

    def describe(self, unit: str) -> str:
        if self.window > 1:
            leads = f"s {self.lead} to {self.leads[-1]}" if self.horizon > 1 else f" {self.lead}"
            return f"{self.window}-{unit} totals at lead{leads}"
        leads = f"1 to {self.horizon}" if self.horizon > 1 else str(self.lead)
        return f"{leads} {unit}{'s' * (self.steps > 1)} ahead"

    def timing(self, calendar: Calendar, issue_month: int | None) -> str:
        """Describe the target. For one season a year, give its month of issue and real lead."""
        season, ahead = calendar.seasons[0], self.describe(calendar.unit)
        if calendar.steps_per_year > 1 or (season.length == 12 and not issue_month):
            return ahead
        later = f" ({ahead})" * (self.steps > 1)
        if not issue_month:
            return f"{season.name} from the data up to the last {season.name}{later}"
        months = (season.first - issue_month) % 12
        before = f"{counted(months, 'month')} before it begins" if months else "as it begins"
        return f"{season.name}, issued in {month_name[issue_month]}, {before}{later}"
