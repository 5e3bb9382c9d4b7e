"""How often a record's test period has been scored, by all the studies of a store.

Each study keeps its own count in a tag of its experiment, so that counting searches no runs.
"""

import json
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from precip_tune.core.cache import fingerprint
from precip_tune.core.errors import InputError, OperationError
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.tracking import studies
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.runs import FORMAT_TAG, Experiment
from precip_tune.tracking.studies import StoredStudy

SCORINGS = "precip_tune.scorings"
_MOST_YEARS = 100  # that fit in a tag


@dataclass(frozen=True)
class Scoring:
    """One more scoring of a study's test period."""

    times: int  # in the whole store, with this one
    tags: dict[str, str]  # for the study's experiment, to record it

    @property
    def caution(self) -> str:
        """A clause that warns of repeated scoring, or "" the first time."""
        if self.times == 1:
            return ""
        return (
            f"this test period has now been scored {self.times} times (comparisons count too), "
            "so the best of those scores, and its p-value, are too optimistic"
        )


def next_scoring(stored: StoredStudy) -> Scoring:
    """Count the scorings of this test period in the whole store, including the next one.

    Test periods are the same if half of the years of one have the same totals in the other.
    So a record that was renamed, cut, or extended by some months is still counted.
    """
    years, counts = _test_years(stored.problem), {}
    with suppress(OperationError):  # a store that is away must not cost a study its conclusion
        for experiment in _related_experiments(stored, years):
            theirs, times = _scored(stored.backend, experiment, stored.problem)
            if times and 2 * len(set(years) & set(theirs)) >= min(len(years), len(theirs)):
                counts[experiment.id] = times
    own = {"years": years, "times": counts.get(stored.experiment.id, 0) + 1}
    # A warm start inherits the looks, even if the earlier study overlaps little or is deleted.
    inherited = (stored.settings.get("earlier_looks") or 0) + counts.get(stored.experiment.id, 0)
    return Scoring(max(sum(counts.values()), inherited) + 1, {SCORINGS: json.dumps(own)})


def _related_experiments(stored: StoredStudy, years: list[str]) -> list[Experiment]:
    """Ask the store for the studies that share a test year, or the station's name."""
    station = json.dumps({"station": stored.problem.record.name[:200]})[1:-1]
    wanted = [(SCORINGS, year) for year in years] + [(studies.SUMMARY, station)]
    conditions = [
        f"tags.`{tag}` LIKE '%{re.sub('[^0-9A-Za-z]', '_', text)}%'" for tag, text in wanted
    ]
    related = {each.id: each for one in conditions for each in stored.backend.experiments(one)}
    return list(related.values())


def _test_years(problem: Problem) -> list[str]:
    """Return a short fingerprint of each calendar year's totals in the test period."""
    record, start = problem.record, problem.split.test_start
    totals, years = np.round(record.values[start:], 2), record.dates[start:].year.to_numpy()
    known, seasons = ~np.isnan(totals), record.calendar.season_names
    return [
        fingerprint(year, seasons, totals[known & (years == year)])[:8]
        for year in np.unique(years[known]).tolist()[-_MOST_YEARS:]
    ]


def _scored(backend: Backend, experiment: Experiment, like: Problem) -> tuple[list[str], int]:
    """Return a study's test years, and how often they were scored.

    The first release wrote no tag, so its studies are read only if they are of the same station.
    """
    tags = experiment.tags
    with suppress(ValueError, LookupError, TypeError, InputError, OperationError):
        if SCORINGS in tags:
            kept = json.loads(tags[SCORINGS])
            return [str(year) for year in kept["years"]], int(kept["times"])
        summary = json.loads(tags[studies.SUMMARY])
        is_alike = FORMAT_TAG in tags and summary["station"] == like.record.name[:200]
        if is_alike and (ended := studies.ended_runs(backend, experiment, studies.CONCLUSION)):
            definition = studies.ended_runs(backend, experiment, studies.DEFINITION)[0]
            return _test_years(StoredStudy(backend, experiment, definition).problem), len(ended)
    return [], 0
