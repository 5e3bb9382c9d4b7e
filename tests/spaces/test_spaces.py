import itertools
import pickle

import pytest

from precip_tune.core.errors import InputError
from precip_tune.forecasters.part import Shape
from precip_tune.forecasters.tree import parse_model
from precip_tune.spaces.dimensions import Choice, FloatRange, IntRange
from precip_tune.spaces.space import Space, load_space, shipped_names

LONG = Shape(400, 12)
SKETCH = """
kind: residual
base: {kind: sarima, p: {int: [0, 3], default: 0}, q: {int: [0, 3], default: 1}}
inputs: {choice: [residuals, mixed]}
learner:
  choice:
    - {kind: svr, kernel: {choice: [rbf, linear, sigmoid]}, C: {log: [1e-1, 100], default: 2}}
    - {kind: gmdh, max_layers: {int: [1, 7], default: 5}}
"""


def bound(text, shape=LONG, period="monthly"):
    return Space("mine", text).bind(shape, period)


def test_the_twelve_spaces_ship_with_descriptions():
    assert shipped_names() == sorted(
        [
            *("auto", "climatology", "sarima", "hybrid", "hybrid-ensemble", "ensemble-gp", "lssvm"),
            *("wavelet-lssvm", "wavelet-sarimax-lssvm", "vmd-iowa", "gs-gmdh", "hindcast"),
        ]
    )
    assert all(load_space(name).description for name in shipped_names())


def test_dimensions_are_named_by_their_path_and_branch():
    space = pickle.loads(pickle.dumps(bound(SKETCH)))
    assert space.named["base.p"] == IntRange("base.p", 0, 3, 0)
    assert space.named["learner"] == Choice("learner", ("svr", "gmdh"), "svr")
    assert space.named["learner.svr.C"] == FloatRange("learner.svr.C", 0.1, 100, 2, log=True)
    drawn = space.candidate({"learner": "gmdh"})
    assert drawn.model["learner"] == {"kind": "gmdh", "max_layers": 5}
    assert "learner.svr.C" not in drawn.params


def test_the_defaults_are_the_papers_for_each_period():
    def label(period, steps):
        model = load_space("hybrid").default(Shape(200, steps), period).model
        return parse_model(model).label(steps)

    assert label("monthly", 12) == "sarima(0,1,1)(0,1,1)+svr-rbf/mixed"
    assert label("annual", 1) == "arima(0,1,2)+svr-sigmoid/mixed"


def test_hybrid_ensemble_has_eight_combiners_and_one_base_for_all_members():
    space = load_space("hybrid-ensemble").bind(LONG, "monthly")
    names = ["combiner", "combiner.inverse_error.error", "combiner.inverse_error.root"]
    combiners = {
        str(space.candidate(dict(zip(names, values, strict=True))).model["combiner"])
        for values in itertools.product(*(space.named[name].options for name in names))
    }
    assert len(combiners) == 8
    members = space.candidate({"members.0.base.model.p": 3}).model["members"]
    assert [member["base"]["model"]["p"] for member in members] == [3, 3, 3]


def test_an_included_space_can_be_changed_and_names_its_family():
    space = bound("""
        choice:
          - climatology
          - {space: sarima, set: {transform: log, model.p: {int: [1, 2]}, model.D: 0}}
        portfolio: [{model: sarima, sarima.model.p: 2}]
    """)
    first, second = map(space.candidate, space.starts())
    assert (first.family, second.family) == ("climatology", "sarima")
    assert parse_model(second.model).label(12) == "log:sarima(2,1,1)(0,0,1)"
    assert "sarima.transform" not in space.named


def test_what_is_too_deep_for_the_record_is_left_out_with_the_reason():
    space = load_space("wavelet-lssvm").bind(Shape(60, 12), "monthly")
    assert "dmey" not in space.named["model.decomposition.wavelet"].options
    assert any("dmey" in reason and "too deep" in reason for reason in space.left_out)
    assert space.refusal(space.candidate(space.starts()[0]).model) is None


def test_a_space_with_no_model_for_the_record_is_refused():
    with pytest.raises(InputError, match=r"no model in the space mine suits this record: .*season"):
        bound("{kind: sarima, season: 48}", Shape(60, 12))


LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(9)
)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "it is empty"),
        ("- sarima", "must be a mapping"),
        ("kind: [sarima", "line 1"),
        ("kind: sarma", "did you mean 'sarima'"),
        ("kind: svr", "{kind: regression, learner: svr}"),
        ("{kind: sarima, p: [0, 3]}", "a range is written {int: [low, high]}"),
        ("kind: 3", "unknown part 3"),
        ("p: 3", "needs one of the keys kind"),
        ("{kind: sarima, p: 1, p: 2}", "'p' stands twice"),
        ("{kind: sarima, seasonn: 4}", "unknown key 'seasonn'; did you mean 'season'"),
        ("{kind: sarima, p: {int: [3, 0]}}", "p: the range [3, 0] is in the wrong order"),
        ("{kind: sarima, p: {int: [0, 1.5]}}", "p: int takes [low, high]"),
        ("{kind: sarima, p: {int: [-1, 2], default: 1}}", "p: should be greater than or equal"),
        ("{kind: sarima, p: {int: [0, 2], default: 5}}", "p: the default 5 is not in the range"),
        ("{kind: sarima, p: {int: [0, 2], defualt: 1}}", "did you mean 'default'"),
        ("{kind: sarima, p: {choice: []}}", "p: choice takes a list"),
        ("{kind: sarima, p: {choice: [1], default: 2}}", "unknown default 2"),
        ("{kind: sarima, p: {per_period: {annual: 1}}}", "neither 'monthly' nor 'otherwise'"),
        (SKETCH.replace("1e-1", "0"), "learner.svr.C: a log range must lie above zero"),
        (SKETCH.replace("max_layers", "max_layer"), "learner: unknown key 'max_layer'"),
        (SKETCH.replace("sigmoid", "sigmod"), "learner.kernel: should be"),
        ("{kind: residual, base: sarima}", "either a learner or a model"),
        ("{kind: regression}", "learner: this key is required"),
        ("{kind: ensemble, members: [sarima], combiner: {kind: fixed, weights: [1, 2]}}", "1 weig"),
        ("{space: hybird}", "did you mean 'hybrid'"),
        ("{space: sarima, set: {model.pp: 1}}", "did you mean 'model.p'"),
        ("{kind: sarima, recommend: all}", "recommend: unknown rule"),
        ("{space: sarima, portfolio: [{model.p: 99}]}", "portfolio: model.p cannot be 99"),
        ("kind: !!python/name:builtins.print", "could not determine a constructor"),
        ("kind: " + "[" * 5000 + "]" * 5000, "nested more than"),
        ("&loop {kind: transformed, model: *loop}", "aliases nest it"),
        (LAUGHS, "expands to more than"),
        ("#" * 1_000_001, "larger than"),
    ],
    ids=lambda text: text[:30],
)
def test_an_invalid_space_is_refused_in_one_line_with_its_path(tmp_path, text, cause):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError) as refusal:
        load_space(tmp_path / "mine.yaml").bind(LONG, "monthly")
    assert cause in str(refusal.value) and "\n" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_space_saved_on_windows_is_read(tmp_path, encoding):
    (tmp_path / "mine.yaml").write_text(SKETCH, encoding=encoding, newline="\r\n")
    assert load_space(tmp_path / "mine.yaml").bind(LONG, "monthly").named == bound(SKETCH).named


def test_an_included_space_can_run_on_a_transform_and_keeps_its_names():
    plain = Space("mine", "space: hybrid").bind(Shape(300, 12), "monthly")
    space = Space("mine", "{space: hybrid, transform: anomalies}").bind(Shape(300, 12), "monthly")
    assert set(space.named) == set(plain.named)
    inner = plain.candidate({}).model
    assert space.candidate({}).model == {
        "kind": "transformed",
        "transform": "anomalies",
        "model": inner,
    }


def test_vmd_iowa_sees_the_season_in_the_default_space():
    model = (
        load_space("auto").bind(Shape(300, 12), "monthly").candidate({"model": "vmd-iowa"}).model
    )
    assert (model["transform"], model["model"]["kind"]) == ("anomalies", "residual")


def test_if_indices_needs_its_other_case():
    with pytest.raises(InputError, match="regressors: if_indices needs 'otherwise'"):
        Space("mine", "{kind: sarima, regressors: {if_indices: indices}}").bind(
            Shape(300, 12), "monthly"
        )
