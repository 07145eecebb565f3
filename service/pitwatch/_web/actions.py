"""The API's acting half. The board's buttons call these.

The OpenAPI schema takes the title of an optional body from its parameter's name. Renaming `said` would
therefore change the schema.
"""

from datetime import tzinfo
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from pitwatch import InputError
from pitwatch._alerts.actions import Action
from pitwatch._alerts.documents import alert_document
from pitwatch._intake import held_events
from pitwatch._monitor.documents import Document
from pitwatch._monitor.expected_back import expected_back_document
from pitwatch._monitor.machine import MachineKey
from pitwatch._site.values import Name
from pitwatch._store.corrections import Correction, correct
from pitwatch._store.edits import undo_edit
from pitwatch._store.estimates import give_estimate, withdraw_estimate
from pitwatch._time import SECOND, parse_time
from pitwatch._web.access import Admin, Supervisor
from pitwatch._web.board import Board, CurrentBoard, Db, Number

router = APIRouter(prefix="/api/v1")

Text = Annotated[str, Field(max_length=2000)]
_LONGEST_SHELF_S = 7 * 86_400


class RequestBody(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)


class Remark(RequestBody):
    text: Text = ""


class Comment(RequestBody):
    text: Annotated[Text, Field(min_length=1)]


class Shelving(Comment):
    for_s: int = Field(ge=1, le=_LONGEST_SHELF_S)


class StoppageCorrection(RequestBody):
    """`stoppage` is its present start: leave it out to add a stop. Times with no offset are the site's."""

    site: Name
    machine: Name
    stoppage: Text | None = None
    start: Text | None = None
    end: Text | None = None
    state: (
        Literal[
            "down",
            "repair",
            "waiting_crew",
            "waiting_parts",
            "preventive",
            "delay",
            "standby",
            "unscheduled",
            "operating",
        ]
        | None
    ) = None
    repair_from: Text | None = None
    waiting: Literal["waiting_crew", "waiting_parts"] = "waiting_crew"
    failure_mode: Name | None = None
    note: Text = ""


class GivenEstimate(RequestBody):
    """`back` is when the machine will be at work again. A time with no offset is the site's."""

    site: Name
    machine: Name
    back: Text
    note: Text = ""


class Replaying(RequestBody):
    force: bool = False


@router.post("/alerts/{number}/acknowledge", tags=["alerts"])
def acknowledge(
    user: Supervisor, board: CurrentBoard, number: Number, said: Remark | None = None
) -> Document:
    return _act(board, number, Action("acknowledged", user.name, said.text if said else ""))


@router.post("/alerts/{number}/shelve", tags=["alerts"])
def shelve(user: Supervisor, board: CurrentBoard, number: Number, shelving: Shelving) -> Document:
    """It comes back when the time is up, or sooner if it worsens."""
    return _act(board, number, Action("shelved", user.name, shelving.text, shelving.for_s * SECOND))


@router.post("/alerts/{number}/out-of-service", tags=["alerts"])
def take_out_of_service(user: Admin, board: CurrentBoard, number: Number, comment: Comment) -> Document:
    """This rule stays silent for this machine until it is returned."""
    return _act(board, number, Action("out of service", user.name, comment.text))


@router.post("/alerts/{number}/return", tags=["alerts"])
def return_to_service(user: Supervisor, board: CurrentBoard, number: Number) -> Document:
    return _act(board, number, Action("returned", user.name))


@router.post("/alerts/{number}/comment", tags=["alerts"])
def comment(user: Supervisor, board: CurrentBoard, number: Number, comment: Comment) -> Document:
    return _act(board, number, Action("commented", user.name, comment.text))


@router.post("/corrections", tags=["stoppages"])
def add_correction(user: Supervisor, board: CurrentBoard, db: Db, body: StoppageCorrection) -> Document:
    zone = board.machine(body.site, body.machine).site.timezone
    correction = Correction(
        key=MachineKey(body.site, body.machine),
        stoppage_ms=_parse_optional_time(body.stoppage, zone, "stoppage"),
        start_ms=_parse_optional_time(body.start, zone, "start"),
        end_ms=_parse_optional_time(body.end, zone, "end"),
        state=body.state,
        repair_from_ms=_parse_optional_time(body.repair_from, zone, "repair_from"),
        waiting=body.waiting,
        failure_mode=body.failure_mode,
        note=body.note,
    )
    number = correct(db, board.sites, correction, user.name, board.now_ms())
    board.engine.catch_up()
    return {"id": number}


@router.post("/corrections/{number}/undo", tags=["stoppages"])
def undo_correction(user: Supervisor, board: CurrentBoard, db: Db, number: Number) -> Document:
    undo_edit(db, "correction", number, user.name, board.now_ms())
    board.engine.catch_up()
    return {"id": number}


@router.post("/estimates", tags=["stoppages"])
def add_estimate(user: Supervisor, board: CurrentBoard, db: Db, body: GivenEstimate) -> Document:
    """It is shown instead of the range, and takes the place of any earlier estimate for the stop."""
    key = MachineKey(body.site, body.machine)
    back_ms = parse_time(body.back, board.machine(*key).site.timezone, "back")
    give_estimate(db, board.sites, key, back_ms, body.note, user.name, board.now_ms())
    return _expected_back_now(board, key)


@router.delete("/estimates", tags=["stoppages"])
def remove_estimate(user: Supervisor, board: CurrentBoard, db: Db, site: str, machine: str) -> Document:
    """The range is shown again."""
    key = MachineKey(site, board.machine(site, machine).name)
    withdraw_estimate(db, board.sites, key, user.name, board.now_ms())
    return _expected_back_now(board, key)


@router.post("/quarantine/{number}/replay", tags=["operations"])
def replay_held(
    _: Admin, board: CurrentBoard, db: Db, number: Number, said: Replaying | None = None
) -> Document:
    result = held_events.replay_held(
        db, board.sites, [number], board.now_ms(), force=said.force if said else False
    )
    if result.still_held:
        raise InputError(f"it is still refused: {result.still_held[0].reason}")
    return {"stored": result.stored, "duplicates": result.duplicates}


@router.delete("/quarantine/{number}", tags=["operations"])
def discard_held(_: Admin, db: Db, number: Number) -> Document:
    held_events.discard_held(db, [number])
    return {"id": number}


def _parse_optional_time(text: str | None, zone: tzinfo, field: str) -> int | None:
    return parse_time(text, zone, field) if text else None


def _expected_back_now(board: Board, key: MachineKey) -> Document:
    board.engine.catch_up()
    return {"expected_back": expected_back_document(board.machine(*key).expected_back)}


def _act(board: Board, number: int, action: Action) -> Document:
    # The engine is waiting for the disk, and would keep the request waiting with it.
    if board.engine.fault:
        raise HTTPException(503, f"nothing can be saved just now: {board.engine.fault}")
    alert = board.engine.act_on_alert(number, action)
    if alert is None:
        raise InputError("the service is stopping: try again in a moment")
    return alert_document(alert, board.sites[alert.site])
