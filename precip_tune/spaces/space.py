"""Shipped and users' own search spaces."""

import json
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from pathlib import Path
from typing import Any, Literal, TypeAlias

from precip_tune.core.cache import fingerprint
from precip_tune.core.errors import InputError, unknown_name, warn_unused
from precip_tune.forecasters.part import Shape
from precip_tune.forecasters.tree import parse_model
from precip_tune.learners.spec import is_learner
from precip_tune.spaces.bound import BoundSpace, Candidate
from precip_tune.spaces.document import read_document, read_text, written_document
from precip_tune.spaces.grammar import PERIODS, Grammar, quoting_hint
from precip_tune.spaces.mistakes import doubts

_IN_WHEEL = Path(__file__).parent / "shipped"
SHIPPED = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "search_spaces"
_HEADER_KEYS = ("description", "recommend", "portfolio", "variants", "references")
SpaceSource: TypeAlias = "str | Path | Mapping[str, Any] | Space | Callable[..., Any]"
# Fingerprints of the shipped trees that were since revised, keeping their parameters' names.
_EARLIER_RELEASES = {
    "auto": {"f908d0b49e33", "f51be662fd32"},
    "ensemble-gp": {"efd7b5c3c1ae"},
    "gs-gmdh": {"f90c0446a7da"},
    "hybrid-ensemble": {"43e4afa9c0c3"},
    "hybrid": {"4863609b609c"},
    "lssvm": {"9f641e1db5a5"},
    "sarima": {"c389874dc083"},
    "vmd-iowa": {"2d9e99272260"},
    "wavelet-lssvm": {"aa881924143a"},
    "wavelet-sarimax-lssvm": {"106242874ab6"},
}


@dataclass(frozen=True)
class Space:
    """A search space as it was written: a model's tree with ranges in it."""

    name: str
    text: str

    @cached_property
    def _document(self) -> dict[str, Any]:
        document = read_document(self.text)
        if not isinstance(document, dict):
            raise InputError("it must be a mapping such as 'kind: sarima'")
        if document.keys() - _HEADER_KEYS == {"space"}:  # that space itself, with all its keys
            return _shipped_document(str(document.pop("space"))) | document
        return document

    @cached_property
    def _revised(self) -> dict[str, Any]:
        """The shipped space that this one changes with `set` or `transform`, or nothing."""
        is_revision = "space" in self._document and "kind" not in self._document
        return _shipped_document(str(self._document["space"])) if is_revision else {}

    @property
    def tree(self) -> dict[str, Any]:
        return _tree_of(self._document)

    @property
    def description(self) -> str:
        return str(self._document.get("description", "")).strip()

    @property
    def recommend(self) -> Literal["best", "blend"]:
        recommend = (self._revised | self._document).get("recommend", "best")
        if recommend not in ("best", "blend"):
            raise InputError(f"recommend: {unknown_name('rule', recommend, ['best', 'blend'])}")
        return recommend

    @property
    def variants(self) -> dict[str, dict[str, dict[str, Any]]]:
        """For each thing to compare by: its named rows, as the parameters that make them."""
        tables = self._document.get("variants", {})
        if not (_holds_mappings(tables) and all(map(_holds_mappings, tables.values()))):
            raise InputError(
                "variants: takes mappings such as {kernel: {RBF: {learner.kernel: rbf}}}"
            )
        return {
            str(by): {str(name): row for name, row in each.items()} for by, each in tables.items()
        }

    def continues(self, stored: "Space") -> bool:
        """Tell whether a study of `stored` can go on in this space: the same, or its revision."""
        if (stored.tree, stored.recommend) == (self.tree, self.recommend):
            return True
        was = fingerprint(json.dumps(stored.tree, default=str))[:12]
        return was in _EARLIER_RELEASES.get(self.name, ()) and self == load_space(self.name)

    def default(self, shape: Shape, period: str) -> Candidate:
        """Return the model that the defaults make."""
        candidate = self._checked(shape, period, True).candidate({})
        self._warn(doubts(parse_model(candidate.model), shape))
        return candidate

    def bind(self, shape: Shape, period: str, neighbours: bool = True) -> BoundSpace:
        """Narrow the space to a record. A network's models may use `neighbours`."""
        bound = self._checked(shape, period, neighbours)
        bound.variants = [list(rows.values()) for rows in self.variants.values()]
        bound.drop_idle_settings(str(self.tree))
        with _naming(f"no model in the space {self.name} suits this record"):
            bound.narrow()
        self._warn(bound.doubts)
        return bound

    def _warn(self, found: dict[str, str]) -> None:
        # A shipped space serves records with and without indices, and its user typed none of it.
        if found and all(self.tree != _shipped_space(name).tree for name in shipped_names()):
            for doubt in found.values():
                warn_unused(f"In the space {self.name}, {doubt}.")

    def _checked(self, shape: Shape, period: str, neighbours: bool) -> BoundSpace:
        with _naming(f"invalid space {self.name}"):
            grammar = Grammar(period, shape.index_count > 0, shape.hindcasts > 0, _shipped_tree)
            root = grammar.read(self.tree)
            portfolio = self._portfolio(grammar)
            bound = BoundSpace(self.name, root, dict(grammar.dimensions), portfolio, shape)
            bound.check_settings()
            references = self._document.get("references", {})
            if not isinstance(references, dict):
                raise InputError("references: takes a mapping from names to models")
            for number, (name, tree) in enumerate(references.items()):
                bound.references[str(name)] = grammar.read(tree, f"references.{number}")
            bound.reference_dimensions = grammar.dimensions
            for candidate in bound.references_for({}):
                bound.check(candidate)
        if "neighbours" in json.dumps(self.tree, default=str).split('"'):
            if not neighbours:
                raise InputError(f"--no-neighbours: the space {self.name} has a part `neighbours`")
        elif shape.stations > 1 and neighbours:
            bound.add_neighbours()
        return bound

    def _portfolio(self, grammar: Grammar) -> list[dict[str, Any]]:
        portfolio = self._document.get("portfolio", [])
        if not isinstance(portfolio, list) or not all(isinstance(each, dict) for each in portfolio):
            raise InputError("portfolio: takes a list of mappings from parameter names to values")
        portfolio = [*portfolio, *(row for rows in self.variants.values() for row in rows.values())]
        # Earlier releases wrote _ for each letter outside ASCII.
        names = {re.sub(r"[^ -~]", "_", name): name for name in grammar.dimensions}
        names |= {name: name for name in grammar.dimensions}
        portfolio = [{names.get(k, k): value for k, value in each.items()} for each in portfolio]
        for name, value in (pair for start in portfolio for pair in start.items()):
            if name in grammar.dimensions and grammar.dimensions[name].allows(value):
                continue
            # An entry may be meant for another period or for indices, and is then passed over.
            namesakes = [each[name] for each in self._dimensions_by_period if name in each]
            if not namesakes:
                raise InputError(
                    f"portfolio: {unknown_name('parameter', name, grammar.dimensions)}"
                )
            if not any(dimension.allows(value) for dimension in namesakes):
                raise InputError(f"portfolio: {name} cannot be {value!r:.60}{quoting_hint(value)}")
        # Of a shipped portfolio, the entries that `set` has made impossible are passed over.
        inherited = [] if "portfolio" in self._document else self._revised.get("portfolio", [])
        return [*inherited, *portfolio]

    @cached_property
    def _dimensions_by_period(self) -> list[dict[str, Any]]:
        grammars = [Grammar(*case, True, _shipped_tree) for case in product(PERIODS, (False, True))]
        for grammar in grammars:
            grammar.read(self.tree)
        return [grammar.dimensions for grammar in grammars]


def _holds_mappings(node: Any) -> bool:
    return isinstance(node, dict) and all(isinstance(each, dict) for each in node.values())


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.yaml"))


def load_space(space: SpaceSource) -> Space:
    """Load a shipped space by its name, a YAML file, the same as a dict, or a user's object."""
    if isinstance(space, Space):
        return space
    if is_learner(space):
        space = {"kind": "regression", "learner": space, "season": True}
    elif callable(space) or hasattr(space, "fit"):
        space = {"kind": space}
    if isinstance(space, Mapping) and len(space) == 1 and space.get("space") in shipped_names():
        space = space["space"]
    if isinstance(space, Mapping):
        with _naming("invalid space"):
            return Space("custom", written_document(space))
    if not isinstance(space, str | os.PathLike):
        raise InputError(f"a space is a name, a YAML file, a dict or a function, not {space!r:.60}")
    path = Path(space)
    if space in shipped_names():
        path = SHIPPED / f"{space}.yaml"
    elif not path.is_file():
        if path.suffix in (".yaml", ".yml") or len(path.parts) > 1:
            raise InputError(f"there is no space file {space}")
        raise InputError(unknown_name("space", str(space), shipped_names()))
    with _naming(f"invalid space {space}"):
        loaded = Space(path.stem, read_text(path))
        _ = loaded.recommend  # reads the YAML now, so that an error in it names the file
    return loaded


def _shipped_document(name: str) -> dict[str, Any]:
    if name not in shipped_names():
        raise InputError(unknown_name("shipped space", name, shipped_names()))
    return deepcopy(_shipped_space(name)._document)  # a grammar knows an alias by its identity


def _shipped_tree(name: str) -> dict[str, Any]:
    return _tree_of(_shipped_document(name))


def _tree_of(document: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in document.items() if key not in _HEADER_KEYS}


_shipped_space = cache(load_space)


@contextmanager
def _naming(subject: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
