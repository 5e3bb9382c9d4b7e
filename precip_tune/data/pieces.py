"""Files that are pieces of one record: telling which belong together, and joining them."""

import functools
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from precip_tune.core.arrays import Ints
from precip_tune.core.errors import InputError
from precip_tune.data.cleaning import blank_codes
from precip_tune.data.months import month_named, plain
from precip_tune.data.observations import DAY, MONTH, Meaning, Observations, day_of
from precip_tune.data.options import ReadOptions
from precip_tune.data.stations import Station
from precip_tune.data.steps import distinct
from precip_tune.data.units import MM, Unit
from precip_tune.data.vocabulary import names_rain, role
from precip_tune.data.wording import Loss, Unused, counted, listed, quoted

_TRIED = 10  # stations of a file, or earlier files of a station, before giving up
_SAME_PLACE_DEGREES = 0.25
_STEP_LENGTHS = (DAY / 2, 27 * DAY, 45 * DAY)  # between hours, days, months and longer steps
_MONTHS = 2  # their place among those
_MOST_NOTES = 5
_SUFFIX = r"\.[^\W\d]\w{0,6}(?:\.gz|\.zip)?$"
_Key = tuple[str, int]
_Read = tuple[str, Observations, Meaning]  # with the label of its file


def without_numbers(label: str) -> str:
    """Return a file's name without its extension, its numbers and the names of months."""
    stem = re.sub(_SUFFIX, "", label)
    stem = re.sub(r"[^\W\d_]+", lambda word: "" if month_named(word[0]) else word[0], stem)
    return re.sub(r"\d+", "", stem).strip(" _-./")


class Piece:
    """One file's stations, and the dates of the first that can be read."""

    def __init__(self, label: str, stations: Sequence[Station]) -> None:
        self.label, self.is_named = label, any(station.name for station in stations)
        self.stations: dict[_Key, Station] = {}
        copies = Counter[str]()
        for station in stations:
            # A lone column's heading may be the name of its station.
            heading = next((text for text in station.aliases if not names_rain(text)), "")
            copies[name := plain(station.code or station.name or heading)] += 1
            self.stations[name, copies[name]] = station
        found, self.meaning = _first_read(stations)
        if not len(found.stamps):
            raise InputError("it has no value that covers a whole step")
        stamps = distinct(found.stamps)
        self.first, self.last = int(stamps[0]), int(stamps[-1])
        self.series = self._series()
        self.step = self._step(stamps)

    def _step(self, stamps: Ints) -> int | None:
        """Return 0 for hours, 1 for days, 2 for months, 3 for longer steps, or None if unknown."""
        if len(stamps) == 1:
            return _MONTHS if day_of(stamps)[0] <= (0 if self.series else 1) else None
        step = int(np.searchsorted(_STEP_LENGTHS, np.diff(stamps).min()))
        return step if np.diff(stamps // MONTH).all() else min(step, 1)

    def _series(self) -> str:
        """Return its name with # for the dates that it holds, or nothing if the name has none."""
        ends = [divmod(moment // MONTH, 12) for moment in (self.first, self.last)]
        year = "|".join(str(1970 + own + shift) for own, _ in ends for shift in (-1, 0, 1))
        month = "|".join(f"0?{own + 1}" for _, own in ends)
        is_short = self.last - self.first < 11 * MONTH
        day = r"(?:[-_./]?\d\d(?:[-_T]?\d\d){0,3})?"
        forms = [f"(?:{year})[-_./]?(?:{month}){day}", f"(?:{month})[-_.]?(?:{year})"]
        name = self.label
        for form in [*forms[: 1 + (ends[0] == ends[1])], year]:
            name = re.sub(rf"(?<!\d)(?:{form})(?!\d)", "#", name)
        if is_short:
            held = {own + 1 for _, own in ends}
            name = re.sub(r"[^\W\d_]+", lambda m: "#" if month_named(m[0]) in held else m[0], name)
        return re.sub(r"#(?:[\W_]*#)+", "#", name) if name != self.label else ""


def _first_read(stations: Sequence[Station]) -> tuple[Observations, Meaning]:
    for station in stations[:_TRIED]:
        with suppress(InputError):
            return station.read()
    return stations[0].read()  # for its error


def records_among(pieces: Sequence[Piece], *, is_one: bool) -> list[list[Piece]]:
    """Group the files that hold one record or network between them, in the order given.

    `is_one` says that the user offers them as one record, so that less evidence is needed.
    """
    groups: list[list[Piece]] = []  # each ends with the piece that reaches furthest
    holders: dict[object, list[int]] = defaultdict(list)
    for piece in sorted(pieces, key=lambda each: each.first // DAY):
        marks = [*filter(None, [piece.series]), *(piece.stations if piece.is_named else ())]
        tried = dict.fromkeys(at for mark in marks for at in holders[mark][-_TRIED:])
        at = next((at for at in tried if _belong(groups[at][-1], piece, is_one)), len(groups))
        if at == len(groups):
            groups.append([piece])
        else:
            groups[at].insert(len(groups[at]) - (piece.last < groups[at][-1].last), piece)
        for mark in marks:
            if at not in holders[mark][-1:]:
                holders[mark].append(at)
    # Files that name neither a station nor their dates are joined only if all form one run,
    # since among many gauges one may well close when another opens.
    unnamed = [group for group in groups if not group[0].is_named]
    if unnamed and all(_follows(a[-1], b[0], is_one) for a, b in itertools.pairwise(unnamed)):
        groups = [list(itertools.chain(*unnamed)), *(g for g in groups if g[0].is_named)]
    places = {piece: at for at, piece in enumerate(pieces)}
    return sorted(groups, key=lambda group: min(map(places.__getitem__, group)))


def _follows(before: Piece, after: Piece, is_one: bool) -> bool:
    stem = without_numbers(before.label)
    are_numbered = stem == without_numbers(after.label) and role(stem) != "station"
    are_numbered &= before.last > before.first
    most = 12 if (before.step or 0) > _MONTHS else 1
    is_next = after.first // MONTH - before.last // MONTH <= most
    if after.first // MONTH < before.first // MONTH:
        return False
    touches = after.first - before.last <= DAY  # inside a month, or with an overlap
    return (touches or (is_next and (is_one or are_numbered))) and _belong(before, after, is_one)


def _belong(before: Piece, after: Piece, is_one: bool) -> bool:
    """Tell whether two files hold the same stations, and not others of the same names."""
    shared = [key for key in after.stations if key in before.stations]
    is_series = before.series == after.series != ""
    least = 0 if is_series else min(len(before.stations), len(after.stations)) / 2
    if len(shared) <= least or len({before.step, after.step} - {None}) > 1:
        return False
    pairs = [(before.stations[key], after.stations[key]) for key in shared[:_TRIED]]
    if not all(_are_near(*pair) for pair in pairs):
        return False
    grain = MONTH if max(before.step or 0, after.step or 0) >= _MONTHS else 1
    starts = after.first // grain - before.first // grain
    ends = after.last // grain - before.last // grain
    if is_series and (starts or ends):
        return True
    if starts * ends <= 0 and not is_one:
        return False  # one adds no time to the other: it is another station, or a correction
    overlaps = np.array(list(_overlaps(pairs, grain))).reshape(-1, 3)
    wet, differing, large = overlaps.sum(axis=0)
    may_be_others = large or not (is_one or after.is_named)
    return not (may_be_others and 2 * differing > wet)


def _are_near(first: Station, second: Station) -> bool:
    if not (first.place and second.place):
        return True
    north = first.place.latitude - second.place.latitude
    east = (first.place.longitude - second.place.longitude + 180) % 360 - 180
    return max(abs(north), abs(east)) < _SAME_PLACE_DEGREES


def _overlaps(pairs: list[tuple[Station, Station]], grain: int) -> Iterator[tuple[int, int, bool]]:
    """Count each station's shared wet dates and those that differ, and say if they are many."""
    for pair in pairs:
        with suppress(InputError):
            a, b = (found[found.values > -90] for found, _ in (each.read() for each in pair))
            _, in_a, in_b = np.intersect1d(
                a.stamps // grain, b.stamps // grain, return_indices=True
            )
            first, second = a.values[in_a], b.values[in_b]
            is_large = 2 * len(in_a) >= min(len(a.values), len(b.values))
            yield (
                int(np.count_nonzero(first + second)),
                int(np.count_nonzero(~np.isclose(first, second))),
                is_large or len(np.unique(a.stamps[in_a] // MONTH)) > 12,
            )


def title_of(group: Sequence[Piece]) -> str:
    """Name a group by what its files' names share."""
    stem = re.sub(_SUFFIX, "", group[0].label)
    if len(group) > 1 and group[0].series:
        stem = re.sub(rf"[-_. /]*#|{_SUFFIX}", "", group[0].series)
    elif len(group) > 1:
        stem = without_numbers(group[0].label) or stem
    return stem.strip(" _-./")


def joined_stations(group: Sequence[Piece], options: ReadOptions) -> list[Station]:
    """List a group's stations, each of which reads its values from every file that has it."""
    if len(group) == 1:
        return list(group[0].stations.values())
    parts: dict[_Key, list[tuple[str, Station]]] = defaultdict(list)
    for piece in group:
        for key, station in piece.stations.items():
            parts[key].append((piece.label, station))
    stations = []
    for own in parts.values():
        newest = next((station for _, station in reversed(own) if station.name), own[-1][1])
        stations.append(replace(newest, read=functools.partial(_read_joined, own, options)))
    return stations


def _read_joined(
    parts: list[tuple[str, Station]], options: ReadOptions
) -> tuple[Observations, Meaning]:
    read: list[_Read] = []
    for label, station in parts:
        try:
            read.append((label, *station.read()))
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
    first, newest = read[0][2], read[-1][2]
    clocks = [(own.year_length, own.running, own.marks == "end") for *_, own in read]
    for (label, *_), clock in zip(read, clocks, strict=True):
        if clock != clocks[0]:
            raise InputError(
                f"{quoted(read[0][0])} and {quoted(label)} count time in different ways; "
                "turn each into monthly totals with `precip-tune convert` first"
            )
    unit = _to_one_unit(read, options)
    meaning = replace(
        newest,
        layout=f"{counted(len(read), 'file')} joined, {newest.layout}",
        unit=unit,
        calendar=first.calendar if len({own.calendar for *_, own in read}) == 1 else None,
        missing_codes=list({code for *_, own in read for code in own.missing_codes}),
        notes=_joined_notes(read),
    )
    found = Observations.joined([own for _, own, _ in read])
    labels = np.array([label for label, *_ in read], dtype=object)
    found.files = labels.repeat([len(own.values) for _, own, _ in read])
    return found, meaning


def _to_one_unit(read: list[_Read], options: ReadOptions) -> Unit | None:
    """Return the files' unit. Values in other depths are converted to it."""
    if len({own.unit for *_, own in read}) == 1:
        return read[0][2].unit
    labels = {own.unit: label for label, found, own in read if (found.values > 0).any()}
    unit = next(filter(None, reversed(labels)), None)
    if options.units or not unit or len({each or MM for each in labels}) == 1:
        return unit
    if any(each is None or each.per != unit.per for each in labels):
        said = [f"{quoted(label)} has {each or 'none'}" for each, label in labels.items()]
        raise InputError(
            f"its files have different units ({listed(said)}); give --units if they are in fact "
            "the same, or turn each into millimetres with `precip-tune convert` first"
        )
    for _, found, own in read:
        if own.unit and own.unit != unit:
            blank_codes(found, own, options, own.unit)
            found.values *= own.unit.millimetres / unit.millimetres
            own.notes.append(f"converted from {own.unit}")
    return unit


def _joined_notes(read: list[_Read]) -> list[str]:
    """Keep the notes that all files share, every loss, and the first few of the others."""
    counts = Counter(note for *_, own in read for note in dict.fromkeys(own.notes))
    shared = [note for note, count in counts.items() if count == len(read)]
    others = [
        type(note)(f"{label}: {note}")
        for label, _, own in read
        for note in own.notes
        if counts[note] < len(read) and not isinstance(note, Unused)
    ]
    return shared + [n for at, n in enumerate(others) if at < _MOST_NOTES or isinstance(n, Loss)]
