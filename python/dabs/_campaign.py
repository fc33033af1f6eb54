"""A campaign, with the same methods in this process and on a server."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypeVar

from . import _native, answers
from ._answer import Answer
from ._errors import DabsWarning, InvalidError, NotFoundError, worded
from ._homes import Body, Home, InProcess, Parameters
from ._values import Level, Table, by_name, given, pairs, sheet
from .answers import Run, Runs

Reading: TypeAlias = float | str | bool | Mapping[str, float]
"""A number; a limit such as "<0.05"; pass or fail; {"successes": 3, "trials": 5}; or {"mean": 9.5, "readings": 4}."""

Result: TypeAlias = Reading | Sequence[Reading] | None
"""One reading, repeated readings of one run, or None for a result that is missing."""

Settings: TypeAlias = Mapping[str, Level]
Kind = TypeVar("Kind", bound=Answer)
OWN_PICTURES = {"contour": "get_contour", "operating-ranges": "get_passing_map", "trade-off": "get_trade_off"}


def _heeded(answer: str, depth: int) -> dict[str, Any]:
    """Nobody reads the answer to a write, so its warnings become Python's. `depth` counts the calls from the user's."""
    fields: dict[str, Any] = json.loads(answer)
    parts = (fields, fields.get("sheet", {}), fields.get("follow_up", {}))
    for notice in (notice for part in parts for notice in part.get("warning_details", [])):
        message = worded(notice["cause"], notice["remedies"], " To follow this up: ")
        warnings.warn(DabsWarning(message, notice["code"]), stacklevel=depth + 2)
    return fields


def _with_earlier(fields: Mapping[str, Any]) -> tuple[dict[str, Any], list[Home]]:
    """The fields with only the ids left in `learn_from`, and the campaigns that were there."""
    named = fields.get("learn_from")
    if named is None:
        return dict(fields), []
    named = [named] if isinstance(named, Campaign | str) else list(named)
    ids = [str(one) for one in named if not isinstance(one, Campaign)]
    return {**fields, "learn_from": ids}, [one._home for one in named if isinstance(one, Campaign)]


def _results(results: Mapping[str, Result] | Result) -> dict[str, object]:
    results = by_name(results)
    return {"responses" if isinstance(results, Mapping) else "response": results}


def created(place: Home, definition: Mapping[str, Any]) -> Home:
    answer, home = place.make("create_campaign", {}, *_with_earlier(definition))
    _heeded(answer, 2)
    return home


def made_from_table(place: Home, table: Table, options: Mapping[str, Any]) -> "Campaign":
    content, stated = sheet(table, options)
    # A dry run would make nothing to return.
    answer, home = place.make("create_from_sheet", stated | {"dry_run": False}, content)
    _heeded(answer, 2)
    return Campaign._at(home)


def loaded(place: Home, source: "Campaign | str | os.PathLike[str]") -> "Campaign":
    content = json.dumps(source.export()).encode() if isinstance(source, Campaign) else sheet(source, {})[0]
    if b"format_version" not in content:
        raise InvalidError(
            "this is no saved campaign; to open a table of runs, use from_table", "schema_mismatch", None
        )
    return Campaign._at(place.make("import_campaign", {}, content)[1])


def planned(place: Home, request: Mapping[str, Any]) -> answers.Plan:
    return answers.Plan(json.loads(place.send("plan_budget", {}, *_with_earlier(request))))


class Campaign:
    """An experiment: its factors and responses, its runs, and what they show.

    The arguments are the body of `POST /campaigns`. Further ones include `seed`, `blocks`, `forbidden`, `mixtures`,
    `constraints`, `candidates`, `strategy`, `prior`, and `learn_from`, which takes earlier campaigns.

    A campaign that is made here lives only in this process, so `save` it after each result.
    """

    def __init__(
        self,
        *,
        name: str,
        budget: int,
        factors: Iterable[Mapping[str, object]],
        responses: Iterable[Mapping[str, object]] | None = None,
        **definition: Any,
    ) -> None:
        stated = given({"name": name, "budget": budget, "factors": factors, "responses": responses})
        self._home = created(InProcess(), stated | definition)

    @classmethod
    def _at(cls, home: Home) -> "Campaign":
        campaign = cls.__new__(cls)
        campaign._home = home
        return campaign

    @property
    def id(self) -> str:
        return self._home.id

    def __repr__(self) -> str:
        details = self.details()
        return f"<dabs.Campaign {details.name!r}: {details.observed} of {details.budget} runs, {details.pending} open>"

    def _repr_html_(self) -> str:
        return self.details()._repr_html_()

    def _read(self, kind: type[Kind], operation: str, **parameters: object) -> Kind:
        return kind(json.loads(self._home.send(operation, given(parameters), {})))

    def _write(
        self, operation: str, body: Body, parameters: Parameters, earlier: Sequence[Home] = ()
    ) -> dict[str, Any]:
        return _heeded(self._home.send(operation, parameters, body, earlier), 2)

    def _id_of(self, run: Run | int) -> str:
        found = [run] if isinstance(run, Run) else [own for own in self.runs() if own.number == run]
        if not found:
            raise NotFoundError(f"the campaign has no run {run!r}", "unknown_run", "run")
        return found[0].id

    def ask(
        self,
        count: int = 1,
        *,
        aim: Literal["screen", "improve", "confirm", "characterise", "advised"] | None = None,
        hold: Settings | None = None,
        blocks: Mapping[str, str | int] | None = None,
        plate: tuple[int, int] | Mapping[str, object] | None = None,
        client: str | None = None,
    ) -> Runs:
        """The next runs to do. Open runs come first, so asking again spends no budget.

        With a goal or a limit, they have the advised aim unless you name one. `hold` keeps factors at one value in all
        of them, `blocks` labels them, and a `plate` of (rows, columns) gives each a well.
        """
        size = {"rows": plate[0], "columns": plate[1]} if isinstance(plate, tuple) else plate
        request = given({"count": count, "aim": aim, "hold": hold, "blocks": blocks, "plate": size, "client": client})
        return Runs(map(Run, self._write("next_design", request, {})["runs"]), self)

    def tell(
        self,
        run: Run | int | Settings,
        results: Mapping[str, Result] | Result,
        *,
        settings: Settings | None = None,
        blocks: Mapping[str, str | int] | None = None,
        order: int | None = None,
        note: str | None = None,
        lab_id: str | None = None,
        by: str | None = None,
    ) -> Run:
        """Stores a run's results, by the names of the responses. A campaign with one response takes the result alone.

        Name the run by itself or by its number, and add `settings` if it was done off plan. For a run of your own, give
        its settings in its place. Each such call is a further run, unless it has a `lab_id` that is known already.
        """
        run = by_name(run)
        if isinstance(run, Mapping) and not isinstance(run, Run) and settings is not None:
            raise InvalidError(
                "the settings are given twice; name the run, or leave one out", "given_twice", "settings"
            )
        key = "run_id" if isinstance(run, Run) else "settings" if isinstance(run, Mapping) else "run_number"
        remarks = {"settings": settings, "blocks": blocks, "order": order, "note": note, "lab_id": lab_id, "by": by}
        measurement = given(remarks) | {key: run.id if isinstance(run, Run) else run} | _results(results)
        return Run(self._write("observe", measurement, {}))

    def tell_table(self, table: Table, **options: Any) -> answers.ImportSummary:
        """Stores the results in a pandas table or a file: all rows, or none. Sending it again stores nothing twice.

        The options are those for reading a sheet, such as `ignore=["cost"]` or `names={"Temp": "temperature"}`.
        """
        content, stated = sheet(table, options)
        return answers.ImportSummary(self._write("import_sheet", content, stated))

    def correct(self, run: Run | int, results: Mapping[str, Result] | Result = None, **changes: Any) -> Run:
        """Changes a run, and keeps the old value in its history.

        Beside new results, it takes `settings`, `blocks`, `status`, `trusted`, `order`, `note`, `reason` and `by`.
        """
        correction = changes | ({} if results is None else _results(results))
        return Run(self._write("correct_run", correction, {"run_id": self._id_of(run)}))

    def fail(self, run: Run | int, *, impossible: bool = False, reason: str | None = None) -> Run:
        """Says that a run gave no result. It then spends no budget. Settings that are `impossible` never come again."""
        correction = {"status": "failed", "impossible": impossible, "reason": reason}
        return Run(self._write("correct_run", correction, {"run_id": self._id_of(run)}))

    def withdraw(self, runs: Iterable[Run | int], *, reason: str | None = None) -> Runs:
        """Takes open runs back. They spend no budget, and count as no failure."""
        request = {"run_ids": [self._id_of(run) for run in runs], "reason": reason}
        return Runs(map(Run, self._write("withdraw", request, {})["runs"]), self)

    def amend(self, **changes: Any) -> answers.Details:
        """Changes the campaign, by the keys of `PATCH /campaigns/{id}`, such as `budget=32`. No run is lost."""
        amendment, earlier = _with_earlier(changes)
        return answers.Details(self._write("amend_campaign", amendment, {}, earlier))

    def follow_up(self, **changes: Any) -> "Campaign":
        """A new campaign with the factors that matter or are open, or those named, and the runs that still apply."""
        answer, home = self._home.make("follow_up", {}, changes)
        _heeded(answer, 1)
        return Campaign._at(home)

    def details(self) -> answers.Details:
        """The definition, and how many runs are in each state."""
        return self._read(answers.Details, "get_campaign")

    def runs(self) -> Runs:
        """Every run, by number."""
        return Runs(map(Run, self._read(Answer, "list_runs")["runs"]), self)

    def history(self) -> list[answers.Event]:
        """Every change to the campaign and its runs, oldest first."""
        return list(map(answers.Event, self._read(Answer, "get_history")["events"]))

    def advice(self) -> answers.Advice:
        """What to do next. Its `runs` are 0 where you can stop, or where the budget must be raised first."""
        return self._read(answers.Advice, "get_advice")

    def posterior(self, response: str | None = None, **options: Any) -> answers.Posterior:
        """Which factors and interactions matter for one response, or else for the first."""
        return self._read(answers.Posterior, "get_posterior", response=response, **options)

    def fit(self, response: str | None = None, **options: Any) -> answers.Fit:
        """Each run's fitted value and residual, and the analysis of variance."""
        return self._read(answers.Fit, "get_fit", response=response, **options)

    def best(self, given: Settings | None = None) -> answers.Best:
        """The settings that best meet the goals and limits, with some factors `given`. Look at its `shown_better`."""
        return self._read(answers.Best, "get_best", given=pairs(given))

    def operating_ranges(
        self, given: Settings | None = None, assurance: float | None = None
    ) -> answers.OperatingRanges:
        """The ranges within which a run keeps every limit, and a set point in them."""
        return self._read(answers.OperatingRanges, "get_operating_ranges", given=pairs(given), assurance=assurance)

    def trade_offs(self, given: Settings | None = None) -> answers.TradeOffs:
        """Settings along the Pareto front of the goals, within the limits."""
        return self._read(answers.TradeOffs, "get_trade_offs", given=pairs(given))

    def predict(self, settings: "Settings | Iterable[Settings] | Table", level: float = 0.95) -> answers.Predictions:
        """Every response at one setting of the factors, at a list of them, or at each row of a pandas table."""
        request = {"settings": [settings] if isinstance(settings, Mapping) else settings, "level": level}
        return answers.Predictions(json.loads(self._home.send("predict", {}, request)))

    def evaluate_design(self, effect_size: float | None = None) -> answers.DesignEvaluation:
        """What the observed and open runs can tell apart, and each factor's power for a change of so many noise SDs."""
        return self._read(answers.DesignEvaluation, "evaluate_design", effect_size=effect_size)

    def plot(self, picture: answers.PictureName = "effects", **options: Any) -> answers.Picture:
        """A picture, as SVG. Most take a `response`, and the maps take their axes as `x`, `y` and `z`."""
        stated = given(options | {"given": pairs(options.get("given"))})
        named = {} if picture in OWN_PICTURES else {"picture": picture}
        return answers.Picture(self._home.send(OWN_PICTURES.get(picture, "get_plot"), named | stated, {}))

    def report(self) -> answers.Report:
        """The printable report, as one page of HTML."""
        return answers.Report(self._home.send("get_report", {}, {}))

    def transfers(
        self, *, well_volume_nl: float, stocks: Iterable[Mapping[str, object]], **options: Any
    ) -> answers.Text:
        """The Echo pick list that fills the open runs' wells, by the keys of `POST /campaigns/{id}/transfers`."""
        request = {"well_volume_nl": well_volume_nl, "stocks": stocks} | options
        return answers.Text(self._home.send("write_transfers", {}, request))

    def export(self) -> dict[str, Any]:
        """The whole campaign with its runs and history, in the format that a server and the command line take."""
        return self._read(Answer, "export_campaign").to_dict()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the export, whole or not at all. `dabs.load` reads it."""
        _native.write_file(path, self._home.send("export_campaign", {}, {}).encode())

    def __reduce__(self) -> tuple[object, tuple[bytes]]:
        """A pickle or a copy is a campaign of its own, in the process that opens it."""
        return _unpickled, (self._home.send("export_campaign", {}, {}).encode(),)


def _unpickled(export: bytes) -> Campaign:
    return Campaign._at(InProcess().make("import_campaign", {}, export)[1])


def load(source: Campaign | str | os.PathLike[str]) -> Campaign:
    """Opens a saved campaign or a server's export in this process, or copies a campaign into it."""
    return loaded(InProcess(), source)


def from_table(table: Table, **options: Any) -> Campaign:
    """A campaign from a pandas table or a file, with its runs in it.

    A file from `dabs next` holds its own definition. For any other, say what you know, as in `responses=["yield"]`,
    `factors=[...]`, `goals={"yield": "maximise"}` or `budget=30`.
    """
    return made_from_table(InProcess(), table, options)


def plan(factors: int | Iterable[Mapping[str, object]], effect_size: float, **options: Any) -> answers.Plan:
    """Simulates the chance of finding a change of `effect_size` noise standard deviations, against the budget."""
    return planned(InProcess(), {"factors": factors, "effect_size": effect_size} | options)
