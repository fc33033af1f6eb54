"""The manual's worked example runs, and shows what its text claims. Other CPUs may choose slightly different runs."""

import itertools
import re
from types import SimpleNamespace

import pytest
from conftest import CHECKOUT

PAGE = CHECKOUT / "docs" / "worked-example.md"
TRUE_BEST_YIELD = 85.6


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """The names that the page's code leaves behind, and the `folder` that it wrote to."""
    names = {"folder": tmp_path_factory.mktemp("worked-example")}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(names["folder"])
        for block in re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
            exec(block, names)  # noqa: S102
    names["noise"] = SimpleNamespace(gauss=lambda mean, sd: mean)
    return SimpleNamespace(**names, truth=lambda settings: names["made_up_lab"](**settings))


def passes(results):
    return results["yield"] >= 78 and results["impurity"] <= 1


def test_the_advice_ends_in_a_stop_within_the_budget(example):
    assert example.advice.code == "confirmed"
    assert not example.advice.budget_spent


def test_the_real_factors_and_their_interaction_are_found(example):
    for response, real in {"yield": {"temperature", "time", "catalyst"}, "impurity": {"temperature", "time"}}.items():
        factors = example.campaign.posterior(response).factors
        assert {factor.name for factor in factors if factor.verdict == "active"} == real
    likeliest = max(example.campaign.posterior("yield").interactions, key=lambda pair: pair.probability)
    assert set(likeliest.factors) == {"temperature", "time"}
    assert likeliest.probability > 0.5


def test_the_best_settings_are_near_the_true_optimum(example):
    settings = example.best.settings
    assert example.truth(settings | {"temperature": 88, "time": 5.2, "catalyst": "XPhos"})["yield"] == TRUE_BEST_YIELD
    assert example.best.shown_better
    assert passes(example.truth(settings))
    assert example.truth(settings)["yield"] > TRUE_BEST_YIELD - 1


def test_the_design_space_passes_at_every_corner(example):
    ranges = example.space.ranges
    assert ranges["catalyst"] == ["XPhos"]
    assert all(ranges[name][0] < ranges[name][1] for name in ("temperature", "time"))
    for corner in itertools.product(*ranges.values()):
        assert passes(example.truth(dict(zip(ranges, corner, strict=True))))


def test_the_set_point_passes_and_gives_up_little_yield(example):
    assert all(passes(run.responses) for run in example.campaign.runs()[-4:])
    assert example.truth(example.space.set_point)["yield"] > TRUE_BEST_YIELD - 3


def test_the_code_draws_every_picture_of_the_page(example):
    shown = set(re.findall(r"\]\(worked-example/(.+?)\)", PAGE.read_text(encoding="utf-8")))
    assert shown == {picture.name for picture in example.folder.glob("*.svg")}
    assert shown == {picture.name for picture in PAGE.with_suffix("").iterdir()}
