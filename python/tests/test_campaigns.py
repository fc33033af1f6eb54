"""What a campaign does alike in the process and on a server."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import dabs
import numpy
import pandas
import pytest
from conftest import REACTOR, do_runs, measure

SCREEN = {"name": "Screen", "budget": 12, "seed": 5, "factors": [{"name": f"x{index}"} for index in range(8)]}


def test_the_advice_leads_to_confirmed_settings(place):
    campaign = place.create(**REACTOR)
    while campaign.advice().runs:
        for run in campaign.ask():
            campaign.tell(run, measure(run))
    best = campaign.best()
    assert campaign.advice().code == "confirmed" and best.shown_better
    assert abs(best.settings["temperature"] - 166) <= 4 and best.responses["yield"].lower > 83
    assert campaign.best(given={"lot": "007"}).settings["lot"] == "007"
    assert campaign.operating_ranges(assurance=0.9).ranges["temperature"][1] < 180
    assert campaign.predict(best.settings).predictions[0].responses == best.responses
    assert campaign.follow_up(new_runs=4).details().remaining == 4


def test_the_process_and_a_server_give_the_same_runs_and_answers(url):
    def screened(create):
        campaign = create(**SCREEN)
        for _ in range(10):
            (run,) = campaign.ask()
            campaign.tell(run.number, 5 * run.settings["x2"] + 0.1 * run.number)
        return campaign

    server = dabs.connect(url)
    screens = [screened(create) for create in (dabs.Campaign, server.create)]
    searches = [do_runs(create(**REACTOR), 12) for create in (dabs.Campaign, server.create)]
    assert {run["source"] for run in screens[0].runs()} == {"policy"}
    for here, there in (screens, searches):
        assert [run.settings for run in here.runs()] == [run.settings for run in there.runs()]
        for answer in ("advice", "posterior", "fit", "evaluate_design", "plot"):
            assert getattr(here, answer)() == getattr(there, answer)()
    assert searches[0].best() == server.campaign(searches[1].id).best()
    assert searches[1].id in [details.id for details in server.campaigns("reactor")]


def test_a_saved_campaign_goes_on_as_it_would_have(place, tmp_path):
    campaign = place.create(**SCREEN)
    campaign.tell(campaign.ask()[0], [1.5, 2.5], note="twice")
    campaign.save(tmp_path / "saved.json")
    copies = [place.load(tmp_path / "saved.json"), dabs.load(campaign), pickle.loads(pickle.dumps(campaign))]
    assert all(copy.export() == campaign.export() for copy in copies)
    expected = campaign.ask()[0].settings
    assert all(copy.ask()[0].settings == expected for copy in copies)


def test_runs_go_out_and_come_back_as_tables(place):
    campaign = place.create(**REACTOR, blocks=["day"])
    runs = campaign.ask(8, blocks={"day": "Monday"})
    table = runs.to_pandas()
    assert list(table)[3:] == ["day", "temperature", "feed", "lot", "yield", "impurity"]
    table["yield"] = [measure(run)["yield"] for run in runs]
    table["impurity"] = ["<0.05", None, *(measure(run)["impurity"] for run in runs[2:])]
    assert campaign.tell_table(table.set_index("run_id").iloc[::-1]).updated == 8
    assert [run.responses["yield"] for run in campaign.runs()] == list(table["yield"])
    assert campaign.runs()[0]["censored"] == {"impurity": "below"}
    assert campaign.tell_table(campaign.runs().to_pandas()).unchanged == 8
    assert len(campaign.predict(table[["temperature", "feed", "lot"]]).to_pandas()) == 8


@pytest.mark.filterwarnings("ignore::dabs.DabsWarning")
def test_a_table_starts_a_campaign_that_another_learns_from(place):
    rows = [(heat, salt, 50 + heat / 2 + (heat * salt) % 3) for heat in (20, 40, 60) for salt in (1, 2, 5)]
    table = pandas.DataFrame(rows, columns=["heat", "salt, dry", "mass"])
    earlier = place.from_table(table, factors=["heat", "salt, dry"], goals={"mass": "maximise"})
    assert earlier.posterior().to_pandas().iloc[0]["factor"] == "heat"
    details = earlier.details()
    later = place.create(
        name="Later", budget=8, factors=details.factors, responses=details.responses, learn_from=[earlier]
    )
    assert later.ask()[0].settings["heat"] == 60
    assert dabs.load(later).amend(learn_from=[earlier])["learned"][0]["name"] == details.name


def test_runs_can_be_corrected_failed_and_withdrawn(place):
    campaign = place.create(**SCREEN)
    first, second, third = campaign.ask(3)
    campaign.tell(first, numpy.float32(1.5), order=numpy.int64(1))
    assert campaign.correct(1, 2.5, reason="a slip").responses == {"response": 2.5}
    campaign.fail(second)
    campaign.withdraw([third])
    assert [run.status for run in campaign.runs()] == ["observed", "failed", "withdrawn"]
    assert [event.action for event in campaign.history()] == ["created", "observed", "corrected", "failed", "withdrawn"]
    own = dict.fromkeys(first.settings, 1)
    assert [campaign.tell(own, 4.0, lab_id=lab_id).number for lab_id in ("A", "A", "B")] == [4, 4, 5]


def test_a_series_with_names_is_taken_by_name_and_never_averaged(place):
    campaign = place.create(**SCREEN)
    first, second = campaign.ask(2)
    with pytest.raises(dabs.InvalidError):
        campaign.tell(first, pandas.Series({"response": 70.0, "purity": 99.0}))
    assert campaign.tell(first, pandas.Series({"response": 70.0})).responses == {"response": 70.0}
    assert campaign.tell(second, pandas.Series([1.0, 3.0])).responses == {"response": 2.0}
    assert campaign.tell(pandas.Series(first.settings), 5.0).settings == first.settings


def test_errors_have_their_code_and_field_and_change_nothing(place):
    with pytest.raises(dabs.InvalidError) as caught:
        place.create(**SCREEN | {"factors": [{"name": "heat", "low": 0, "high": 1, "step": 5}]})
    assert (caught.value.code, caught.value.field) == ("step_too_wide", "factors[0].step")
    campaign = place.create(**SCREEN)
    run = campaign.tell(campaign.ask()[0], 1.0)
    before = campaign.export()
    half_good = pandas.DataFrame([run.settings | {"response": 2.5}, run.settings | {"x0": 50, "response": 3.5}])
    for attempt, kind, code, field in [
        (lambda: campaign.tell(run, 2.0), dabs.ConflictError, "result_stored", None),
        (lambda: campaign.tell(run, {"response": float("nan")}), ValueError, "schema_mismatch", "responses.response"),
        (lambda: campaign.tell(9, 2.0), dabs.NotFoundError, "unknown_run", "run_number"),
        (lambda: campaign.amend(bugdet=20), dabs.InvalidError, "schema_mismatch", "bugdet"),
        (lambda: campaign.tell_table(half_good), dabs.InvalidError, "cell_unreadable", None),
        (campaign.best, dabs.ConflictError, "no_goal", None),
    ]:
        with pytest.raises(kind) as caught:
            attempt()
        error = pickle.loads(pickle.dumps(caught.value))
        assert (error.code, error.field) == (code, field)
    assert campaign.export() == before


def test_a_doubtful_result_is_stored_with_a_warning_at_the_line_that_sent_it(place):
    campaign = place.create(**SCREEN, responses=[{"name": "purity", "possible": [0, 100]}])
    with pytest.warns(dabs.DabsWarning, match="outside what is stated as possible") as caught:
        campaign.tell(campaign.ask()[0], 987)
    assert (caught[0].message.code, caught[0].filename) == ("impossible_result", __file__)


def test_threads_lose_no_result(place):
    campaign = place.create(**SCREEN)
    with ThreadPoolExecutor(6) as threads:
        list(threads.map(lambda run: campaign.tell(run, run.number), campaign.ask(12)))
    assert [run.responses["response"] for run in campaign.runs()] == list(range(1, 13))


def test_a_plate_gives_a_pick_list_and_a_plan_a_budget(place, tmp_path):
    campaign = place.create(**REACTOR)
    run = campaign.ask(4, plate=(2, 2))[3]
    stocks = [{"factor": "feed", "concentration": 10, "source_well": "A1"}]
    options = {"diluent": {"source_well": "A2"}, "not_dispensed": ["temperature", "lot"]}
    campaign.transfers(well_volume_nl=10_000, stocks=stocks, **options).save(tmp_path / "list.csv")
    last = pandas.read_csv(tmp_path / "list.csv").iloc[-1]
    assert (last["Destination Well"], last["Transfer Volume"]) == (run.well, round(1000 * run.settings["feed"]))
    assert place.plan(4, 8, budgets=[12], campaigns=20).suggested_budget == 12
