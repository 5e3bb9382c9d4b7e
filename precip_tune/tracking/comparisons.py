"""Stored studies' models, tested if need be, to set side by side."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from precip_tune.core.cache import fingerprint
from precip_tune.core.errors import FitError, InputError, OperationError
from precip_tune.core.executor import INLINE, Executor
from precip_tune.data.network.network import Network
from precip_tune.data.wording import listed
from precip_tune.evaluation.backtesting.holdout import Finalist, evaluate_finalists
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.issuing.cautions import is_another_record
from precip_tune.evaluation.selection.effort import family_rows, uneven_warning, why_none_finished
from precip_tune.evaluation.selection.groups import default_parameter, trials_by
from precip_tune.evaluation.selection.side_by_side import CLIMATOLOGY, Entry, SideBySide, Tested
from precip_tune.evaluation.selection.study import Study
from precip_tune.forecasters.tree import parse_model
from precip_tune.tracking.location import Location
from precip_tune.tracking.scorings import next_scoring
from precip_tune.tracking.studies import StoredStudy, find_study, station_studies

_Studies = dict[str, tuple[StoredStudy, Study]]  # by station, or one under a blank name
_MOST_NOTES = 20
_NEIGHBOURS_DIFFER = (
    "The rows also differ in how they use the neighbouring stations. To compare them without that, "
    "tune with --no-neighbours."
)


def compared_studies(
    location: Location, names: Sequence[str], by: str | None, executor: Executor = INLINE
) -> tuple[SideBySide, list[str]]:
    """Return each study's recommended model or, with `by` or one study, its groups; and notes."""
    found: list[Entry] = []
    notes: list[str] = []
    for name, studies in _concluded(location, names).items():
        rows: dict[tuple[str, bool], list[Entry]] = {}
        for station, (stored, study) in studies.items():
            conclusion = study.conclusion
            assert conclusion
            if by is None and len(names) > 1:
                trial = study.trial(conclusion.recommended)
                tests = [Tested("", study.problem, conclusion.test)]
                own = [Entry(name, tests, trial, trials=len(study.trials))]
            else:
                own = _groups(stored, study, by or default_parameter(study), notes, executor)
                prefix = f"{name}: " * (len(names) > 1)
                own = [entry._replace(name=prefix + entry.name) for entry in own]
            for entry in own:
                entry = entry._replace(tests=[entry.tests[0]._replace(station=station)])
                rows.setdefault((entry.name, entry.is_reference), []).append(entry)
        for first, *others in rows.values():
            tests = [entry.tests[0] for entry in (first, *others)]
            if lacking := sorted(studies.keys() - {each.station for each in tests}):
                what = "it is" if 2 * len(lacking) > len(studies) else "those stations are"
                notes.insert(
                    0, f"{first.name} has no result at {listed(lacking)}, so {what} left out."
                )
            if 2 * len(lacking) <= len(studies):
                trials = min(entry.trials or 1 for entry in (first, *others))
                first = first._replace(trial=None) if others else first
                found.append(first._replace(tests=tests, trials=trials))
    if not found:
        raise InputError(f"there is nothing to compare: {' '.join(notes)}")
    taken = {CLIMATOLOGY, "observed"}
    for at, entry in enumerate(found):
        while entry.name in taken:
            entry = found[at] = entry._replace(name=f"{entry.name} (tuned)")
        taken.add(entry.name)
    notes = list(dict.fromkeys(notes))
    if more := notes[_MOST_NOTES:]:
        notes[_MOST_NOTES:] = [f"There are {len(more):,} more notes; compare one station's study."]
    uneven = uneven_warning({e.name: e.trials or 1 for e in found if not e.is_reference})
    return SideBySide(found), notes + uneven


def is_of_one_record(one: Problem, other: Problem) -> bool:
    """Tell whether two problems are comparable and have the same name or the same values.

    Similar values are not enough, because close neighbours may have those too.
    """
    is_same = (
        one.record.name == other.record.name or one.network.fingerprint == other.network.fingerprint
    )
    return is_same and not why_not_comparable(one, other)


def why_not_comparable(one: Problem, other: Problem) -> str:
    """Return a clause that says how the two problems differ, or "" if they can be compared."""
    unit = one.record.calendar.unit
    if one.record.calendar != other.record.calendar:
        return f"one is {one.record.calendar} and the other {other.record.calendar}"
    if one.target.window != other.target.window:
        return (
            f"one forecasts {one.target.describe(unit)} and the other {other.target.describe(unit)}"
        )
    if set(one.network.labels).isdisjoint(other.network.labels):
        return f"they share no station ({one.network.subject} and {other.network.subject})"
    is_apart = one.record.dates.intersection(other.record.dates).empty
    if is_apart or is_another_record(one.record, other.record):
        return f"they are of different records ({one.record.name} and {other.record.name})"
    return ""


def _concluded(location: Location, names: Sequence[str]) -> dict[str, _Studies]:
    found: dict[str, _Studies] = {}
    for name in names:
        stored = station_studies(location, name) or [find_study(location, name)]
        found[name] = {own.experiment.name[len(name) + 1 :]: (own, own.load()) for own in stored}
        for _, study in found[name].values():
            if not study.conclusion:
                raise InputError(f"the study {study.name!r} {study.lack_of_conclusion}")
        one, other = (
            _problems(found[each], any(found[names[0]]) or any(found[name]))
            for each in (names[0], name)
        )
        reasons = [why_not_comparable(one[at], other[at]) for at in one if at in other]
        if reason := next(filter(None, reasons), "" if reasons else "they share no station"):
            raise InputError(f"cannot compare {names[0]!r} with {name!r}: {reason}")
    return found


def _problems(studies: _Studies, by_station: bool) -> dict[str, Problem]:
    """Return the problems by station. A pooled one is split, to set it beside a network's."""
    problems = {station: study.problem for station, (_, study) in studies.items()}
    if by_station and (pooled := problems.get("")) and not pooled.network.is_single:
        return {r.name: replace(pooled, network=Network.single(r)) for r in pooled.network.records}
    return problems


def _groups(
    stored: StoredStudy, study: Study, by: str, notes: list[str], executor: Executor
) -> list[Entry]:
    assert study.conclusion
    tests, groups, found = study.conclusion.tests, trials_by(study, by), []
    best = {name: own[0] for name, own in groups.items() if own and own[0].status == "finished"}
    untested = {trial.number: trial for trial in best.values() if trial.number not in tests}
    finalists = [Finalist(parse_model(t.model), is_chosen=False) for t in untested.values()]
    tested = evaluate_finalists(study.problem, finalists, executor) if finalists else []
    outcomes = dict(zip(untested, tested, strict=True))
    for name, trial in best.items():
        if isinstance(test := tests.get(trial.number) or outcomes[trial.number], FitError):
            notes.append(f"{name} is left out: {test}.")
        else:
            count = len(groups[name])
            name = study.name if (by, name) == ("family", "custom") else name  # a space as a dict
            found.append(Entry(name, [Tested("", study.problem, test)], trial, trials=count))
    if by == "family":
        rows = [row for row in family_rows(study) if row["dropped"]]
        notes += [f"In {study.name}, {r['family']} was dropped: {r['dropped']}." for r in rows]
    else:
        notes += [
            f"No trial of {name} finished in {study.name}: {why_none_finished(own)}."
            for name, own in groups.items()
            if name not in best
        ]
    if len({tuple(parse_model(t.model).neighbour_shares()) for t in best.values()}) > 1:
        notes += [_NEIGHBOURS_DIFFER] * ("neighbours" not in by)
    scored_anew = [number for number, each in outcomes.items() if not isinstance(each, FitError)]
    if scored_anew:
        notes.append(
            "Each row's trial was chosen on validation. To choose a row by its test score makes "
            "that score too optimistic."
        )
        _count_scoring(stored, f"{by} {scored_anew}")
    references = [each for each in study.conclusion.references if each.number in tests]
    references.sort(key=lambda trial: -trial.number)  # as the space lists them
    return found + [
        Entry(t.family, [Tested("", study.problem, tests[t.number])], t, True) for t in references
    ]


def _count_scoring(stored: StoredStudy, what: str) -> None:
    """Count a new comparison as a scoring of the test period, if the user may write."""
    key = f"precip_tune.compared.{fingerprint(what)[:12]}"
    with suppress(OperationError):
        if key not in stored.experiment.tags:
            stored.backend.tag_experiment(
                stored.experiment.id, next_scoring(stored).tags | {key: what[:200]}
            )
