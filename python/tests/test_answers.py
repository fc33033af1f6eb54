"""The answers' types, and how they show themselves."""

import json
from typing import get_type_hints
from xml.etree import ElementTree

import dabs
from conftest import CHECKOUT, REACTOR, do_runs
from dabs import answers
from dabs._answer import Answer
from dabs._remote import ROUTES

DOCUMENT = json.loads((CHECKOUT / "openapi/openapi.json").read_text())


def fields_of(schema):
    if "$ref" in schema:
        return fields_of(DOCUMENT["components"]["schemas"][schema["$ref"].rsplit("/")[-1]])
    return set(schema.get("properties", {})).union(*map(fields_of, schema.get("allOf", [])))


def test_every_typed_field_and_route_is_in_the_openapi_document():
    names = {"Details": "Campaign", "Event": "HistoryEntry"}
    kinds = [kind for kind in vars(answers).values() if isinstance(kind, type) and issubclass(kind, Answer)]
    assert len(kinds) > 15
    for kind in kinds:
        assert set(get_type_hints(kind)) <= fields_of({"$ref": names.get(kind.__name__, kind.__name__)}), kind
    for operation, route in ROUTES.items():
        method, path = route.split()
        assert DOCUMENT["paths"][path][method.lower()]["operationId"] == operation


def test_answers_and_pictures_show_themselves_and_text_stays_text(place):
    campaign = do_runs(place.create(**REACTOR), 16)
    best = campaign.best()
    tables = [
        campaign,
        campaign.runs(),
        campaign.runs()[0],
        campaign.posterior(),
        best,
        campaign.predict(best.settings),
    ]
    tables += [campaign.operating_ranges(), campaign.trade_offs()]
    for answer in [*tables, campaign.advice(), campaign.fit(), campaign.evaluate_design()]:
        page = ElementTree.fromstring(f"<div>{answer._repr_html_()}</div>")
        assert page.find(".//b") is None and "".join(page.itertext()) and repr(answer)
    assert "<b>$new$" in "".join(ElementTree.fromstring(f"<div>{best._repr_html_()}</div>").itertext())
    for picture in answers.PictureName.__args__:
        assert ElementTree.fromstring(campaign.plot(picture)._repr_svg_()).tag.endswith("svg")
    assert campaign.plot("contour", x="feed", y="temperature") != campaign.plot("contour", x="temperature", y="feed")
    assert campaign.report()._repr_html_().count("<") == 2 and "Reactor" in campaign.report()
    assert isinstance(campaign.posterior().factors[0].effect_if_active, answers.Estimate)
    assert dabs.__version__ == DOCUMENT["info"]["version"]
