import re
from pathlib import Path

from precip_tune.forecasters.part import Shape
from precip_tune.spaces.space import Space

DOCS = Path(__file__).parents[2] / "docs"


def first_block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)[1]


def test_the_example_space_has_the_parameters_that_its_page_names():
    space = Space("mine", first_block("spaces.md", "yaml")).bind(Shape(300, 12), "monthly")
    assert {"base.p", "learner", "learner.svr.C"} <= set(space.named)
