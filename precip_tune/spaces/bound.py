"""A space fitted to one record: without the settings that the record is too short for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from precip_tune.core.errors import InputError
from precip_tune.forecasters.part import Shape
from precip_tune.forecasters.tree import model_tree, parse_model
from precip_tune.spaces.dimensions import Choice, Dimension, Params, Suggest
from precip_tune.spaces.effects import Context, essential
from precip_tune.spaces.mistakes import doubts, parse_typed
from precip_tune.spaces.nodes import Drawn, Walk, family_choices, places, with_conditions

MOST_GRID_POINTS = 2000
_MOST_REPAIRS = 3
_MOST_ATTEMPTS = 12


@dataclass(frozen=True)
class Candidate:
    """A model drawn from a space, with the parameters that gave it."""

    model: dict[str, Any]
    params: Params
    family: str


@dataclass
class BoundSpace:
    """A space narrowed to the settings that suit one record, from which candidates are drawn."""

    name: str
    root: Any
    named: dict[str, Dimension]
    portfolio: list[Params]
    shape: Shape
    left_out: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)  # by setting
    first_starts: int = 0  # of the portfolio; like the defaults, these are never stopped early
    variants: list[list[Params]] = field(default_factory=list)  # the rows of each table
    families: dict[str, str] = field(default_factory=dict)  # with why one is left out, if it is
    # Models to set beside the search's, by name. They may share its dimensions, or have others.
    references: dict[str, Any] = field(default_factory=dict)
    reference_dimensions: dict[str, Dimension] = field(default_factory=dict)

    @property
    def dimensions(self) -> list[Dimension]:
        return list(self.named.values())

    @property
    def _context(self) -> Context:
        return Context(self.shape.index_count > 0, self.shape.period > 1, self.shape.stations > 1)

    def draw(self, suggest: Suggest) -> Candidate:
        walk = Walk(self.named, suggest)
        model = walk.visit(self.root)
        model = {"kind": model} if isinstance(model, str) else model
        return Candidate(model, walk.params, walk.family or self.name)

    def candidate(self, params: Params) -> Candidate:
        """Return the model with these values, and defaults for the rest."""
        return self.draw(lambda dimension: params.get(dimension.name, dimension.default))

    def references_for(self, params: Params) -> list[Candidate]:
        """Draw the reference models with a trial's values where they share its parameters."""
        found = []
        for name, root in self.references.items():
            own = replace(self, root=root, named=self.reference_dimensions | self.named)
            found.append(replace(own.candidate(params), family=name))
        return found

    def as_grid(self) -> "BoundSpace":
        """Make every combination the portfolio. A wide range gives its ends and its default."""
        points: list[Params] = []
        waiting: list[Params] = [{}]
        while waiting:
            fixed = waiting.pop()
            if unset := [name for name in self.candidate(fixed).params if name not in fixed]:
                values = dict.fromkeys(reversed(self.named[unset[0]].probes()))
                waiting += [fixed | {unset[0]: value} for value in values]
            else:
                points.append(fixed)
            if len(points) > MOST_GRID_POINTS:
                raise InputError(
                    f"--sampler grid is for small spaces, and {self.name} has over "
                    f"{MOST_GRID_POINTS:,} combinations; fix some settings, or use another sampler"
                )
        return replace(self, portfolio=points, first_starts=0)

    def beginning_with(self, starts: list[Params]) -> "BoundSpace":
        portfolio, count = [*starts, *self.portfolio], len(starts) + self.first_starts
        return replace(self, portfolio=portfolio, first_starts=count)

    def params_of(self, params: Params, model: dict[str, Any]) -> Params | None:
        """Return this space's parameters for another study's trial, if the space has its model."""
        known = {name: value for name, value in params.items() if name in self.named}
        if not self.allows(known) or self.refusal((own := self.candidate(known)).model):
            return None
        trees = [model_tree(parse_model(each)) for each in (own.model, model)]
        ours, theirs = (essential(tree, self._context) for tree in trees)
        return own.params if ours == theirs else None

    def described(self) -> list[str]:
        """List the families, and each setting with the values that it may take."""
        kept = ", ".join(family for family, reason in self.families.items() if not reason)
        lines = [f"{self.name}: {kept}" if len(self.families) > 1 else self.name]
        lines += [f"{name}: {dimension}" for name, dimension in self.named.items()]
        return lines + [f"Left out: {text}" for text in self.left_out]

    def what_differs(self, params: Params) -> str:
        """Name a trial by its choices, then its numbers, that are not the defaults."""
        choices, numbers = [], []
        for name, value in params.items():
            dimension, short = self.named[name], name.rpartition(".")[2]
            if value == dimension.default:
                continue
            text = f"{value:.3g}" if isinstance(value, float) else str(value)
            if isinstance(dimension, Choice):
                is_telling = isinstance(value, str) and value[:1].isalpha() and value != "none"
                choices.append(text if is_telling else f"{short}={text}")
            else:
                numbers.append(f"{short}={text}")
        return " ".join([*choices, *numbers]) or "defaults"

    def refusal(self, model: dict[str, Any]) -> str | None:
        """Say why this model cannot run on the record, if it cannot."""
        try:
            return parse_model(model).refusal(self.shape)
        except InputError as error:  # settings that are valid alone may clash
            return str(error)

    def starts(self, tried: Sequence[Params] = ()) -> list[Params]:
        """List the defaults and the portfolio not yet `tried`, as near as the record allows."""
        starts: list[Params] = []
        for wanted in [{}, *self.portfolio]:
            if self.allows(wanted):
                params = self._nearest_feasible(wanted)
                if params is not None and params not in starts:
                    starts.append(params)
        # Earlier releases also drew the settings that have no effect.
        tried = [self.candidate(params).params for params in tried]
        return [params for params in starts if params not in tried]

    def add_neighbours(self) -> None:
        """Let a network's search try its neighbours with any model, and first with the defaults."""
        anomalies = Choice("neighbours.anomalies", (False, True), False)
        smoothing = Choice("neighbours.smoothing", (0.0, 0.5, 1.0), 0.0)
        self.named = self.named | {each.name: each for each in (anomalies, smoothing)}
        self.root = {
            "kind": "neighbours",
            "model": self.root,
            "anomalies": Drawn(anomalies.name),
            "smoothing": Drawn(smoothing.name),
        }
        starts: list[Params] = [{smoothing.name: 0.5}, {anomalies.name: True}]
        self.portfolio, self.first_starts = [*starts, *self.portfolio], len(starts)

    def check_settings(self) -> None:
        """Refuse a wrong key, kind or end of a range anywhere in the tree, and note warnings."""
        self.check(self.candidate({}))
        for name, route in places(self.root, {}):
            for value in self.named[name].probes():
                try:
                    self.check(self.candidate(route | {name: value}))
                except InputError as error:
                    raise InputError(f"{error} (with {name} = {value})") from None

    def check(self, candidate: Candidate) -> None:
        self.doubts = doubts(parse_typed(candidate.model), self.shape) | self.doubts

    def drop_idle_settings(self, typed: str) -> None:
        """From now on, draw a setting only where it has an effect. `typed` is its own tree."""
        before = {name for name, _ in places(self.root, {})}
        self.root = with_conditions(self.root, self._context, self.named)
        idle = before - {name for name, _ in places(self.root, {})}
        for name in sorted(idle):
            short = name.rpartition(".")[2]
            if short in typed and not any(key.startswith(short) for key in self.doubts):
                self.doubts[name] = f"`{name}` has no effect here, so it is not searched"
        self.named = {name: each for name, each in self.named.items() if name not in idle}
        self.portfolio = [{k: v for k, v in p.items() if k not in idle} for p in self.portfolio]

    def narrow(self) -> None:
        """Drop each value that no model in the space can use on this record, noting why."""
        if self._nearest_feasible({}) is None:
            raise InputError(self.refusal(self.candidate({}).model))
        routes: dict[str, list[Params]] = {}
        for name, route in places(self.root, {}):
            routes.setdefault(name, []).append(route)
        for name in routes:
            if open_routes := list(filter(self.allows, routes[name])):
                self._narrow_dimension(name, open_routes)
        for choice in family_choices(self.root):
            for label, family in choice.families.items():
                is_kept = self.allows(params := routes[choice.name][0] | {choice.name: label})
                reason = None if is_kept else self.refusal(self.candidate(params).model)
                self.families[family] = f"it does not suit this record: {reason}" * (not is_kept)

    def allows(self, params: Params) -> bool:
        return all(name in self.named and self.named[name].allows(params[name]) for name in params)

    def _narrow_dimension(self, name: str, routes: list[Params]) -> None:
        dimension = self.named[name]
        unusable = [
            value
            for value in dimension.probes()
            if all(self._nearest_feasible(route | {name: value}) is None for route in routes)
        ]
        if unusable and len(unusable) < len(dimension.probes()):
            reason = self.refusal(self.candidate(routes[0] | {name: unusable[0]}).model)
            self.left_out.append(f"{name} = {', '.join(map(str, unusable))}: {reason}")
            self.named[name] = dimension.without(unusable)

    def _nearest_feasible(self, wanted: Params) -> Params | None:
        """Find params that keep `wanted` and run on the record, changing the fewest defaults."""
        candidate = self.candidate(wanted)
        reason = self.refusal(candidate.model)
        if reason is None:
            return candidate.params
        # A change that leaves the reason as it was does not lead to a model that can run.
        waiting, reasons = [(wanted, candidate.params)], {reason}
        for _ in range(_MOST_REPAIRS):
            attempts, waiting = waiting[:_MOST_ATTEMPTS], []
            for pinned, params in attempts:
                for name in [name for name in reversed(params) if name not in pinned]:
                    for value in self.named[name].probes()[1:]:
                        candidate = self.candidate(pinned | {name: value})
                        reason = self.refusal(candidate.model)
                        if reason is None:
                            return candidate.params
                        if reason not in reasons:
                            reasons.add(reason)
                            waiting.append((pinned | {name: value}, candidate.params))
        return None
