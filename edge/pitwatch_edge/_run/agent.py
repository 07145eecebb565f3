"""The running agent. All but the sources runs on one thread, between turns of the uplink."""

import fcntl
import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from pitwatch_edge import __version__
from pitwatch_edge._delivery import Delivery
from pitwatch_edge._outbox import Outbox, OutboxError, is_corruption
from pitwatch_edge._run.clock import Clocks, Eras
from pitwatch_edge._run.config import Config
from pitwatch_edge._run.plant import Plant
from pitwatch_edge._run.spool import Spool
from pitwatch_edge._uplink import Uplink
from pitwatch_edge.events import Status, TimeAnswer

log = logging.getLogger(__name__)

_STATUS_EVERY_MS = 30_000
_ASK_AGAIN_MS = 2000
_SLOWEST_ANSWER_MS = 20_000


def run(config: Config, stop: threading.Event, clocks: Clocks | None = None) -> None:
    """An outbox that turns out corrupt is opened again, which sets it aside."""
    clocks = clocks or Clocks()
    while not stop.is_set():
        try:
            with (
                _alone_in(config.outbox.folder),
                closing(Outbox(config.outbox.folder, config.site, config.gateway)) as outbox,
            ):
                Agent(config, outbox, clocks).run(stop)
        except sqlite3.DatabaseError as error:
            if not is_corruption(error):
                raise


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "agent.lock").open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OutboxError(f"another agent is using {folder}") from None
        yield


class Agent:
    def __init__(self, config: Config, outbox: Outbox, clocks: Clocks) -> None:
        self._config, self._outbox, self._clocks = config, outbox, clocks
        self._eras = Eras(outbox, clocks)
        self._spool = Spool(outbox, config.outbox)
        self._plant = Plant(config, clocks, lambda source: outbox.fact(f"bookmark of {source}"))
        self._delivery = Delivery(
            outbox, compress=config.broker.compress, backlog_per_s=config.broker.backlog_per_s, paused=True
        )
        self._uplink = Uplink(config.broker.broker(), config.site, config.gateway, self._delivery, self)
        self._asked_ms = -_STATUS_EVERY_MS
        self._reported: list[str] = []
        self._answer: tuple[int, float] | None = None

    def run(self, stop: threading.Event) -> None:
        def turn() -> bool:
            self._gather()
            self._spool.flush_if_due(self._clocks.uptime_ms())
            # On a full disk, this is tried again at the next answer.
            with suppress(sqlite3.OperationalError):
                self._keep_time()
            return stop.is_set()

        with self._plant:
            self._uplink.run(turn)
        self._spool.flush()

    def connected(self) -> None:
        """Nothing is sent until the service is known to be there, and then the present goes first."""
        self._delivery.paused = True
        self._asked_ms = -_STATUS_EVERY_MS

    def status(self) -> Status | None:
        """When one is due. Each also asks the service for the time."""
        now_ms, problems = self._clocks.uptime_ms(), self._problems()
        eager = self._delivery.paused or self._uplink.unanswered or problems != self._reported
        if now_ms - self._asked_ms < (_ASK_AGAIN_MS if eager else _STATUS_EVERY_MS):
            return None
        self._asked_ms, self._reported = now_ms, problems
        return Status(
            online=True,
            version=__version__,
            clock_ms=self._clocks.system_ms(),
            asked=now_ms,
            backlog=len(self._outbox),
            dropped=dict(self._spool.dropped),
            problems=problems,
        )

    def answered(self, answer: TimeAnswer) -> None:
        now_ms = self._clocks.uptime_ms()
        if 0 <= now_ms - answer.asked <= _SLOWEST_ANSWER_MS:
            self._answer = answer.time_ms - (answer.asked + now_ms) // 2, (now_ms - answer.asked) / 2

    def _keep_time(self) -> None:
        answer, self._answer = self._answer, None
        self._eras.follow_system_clock()
        if not answer:
            return
        trusted = self._config.clock == "system" and self._clocks.plausible
        self._eras.settle(*((self._clocks.system_offset_ms, 0) if trusted else answer))
        if self._delivery.paused or self._uplink.unanswered:
            self._spool.flush()
            self._delivery.start_afresh()
            self._uplink.forget_waiting()
            self._gather(everything=True)
            self._spool.flush()

    def _gather(self, *, everything: bool = False) -> None:
        self._spool.add(
            self._plant.drafts(everything=everything), self._eras.current, self._clocks.uptime_ms()
        )
        # A file's place is written along with the events that came from it.
        self._spool.facts |= {f"bookmark of {name}": it for name, it in self._plant.bookmarks.items() if it}

    def _problems(self) -> list[str]:
        problems = [f"source {name}: {problem}" for name, problem in self._plant.problems.items()]
        return [it[:300] for it in (*problems, *filter(None, [self._spool.fault]), *self._outbox.set_aside)][
            :50
        ]
