"""Checkpoints on disk. They are a cache, so deleting a machine's latest ones costs only time."""

import json
import sys
from array import array
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pitwatch._monitor.claims import Change, Origin
from pitwatch._monitor.history import CHECKPOINT_EVERY, Checkpoint, Segment, join_segments
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.lives import FailureStream, Life
from pitwatch._monitor.states import State
from pitwatch._monitor.stoppages import ModeShare, Stoppage
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch.methods._arrays import Ints
from pitwatch.methods._returns import NO_STOPS
from pitwatch.methods.forecast import LifeSums

# Raise this when the encoding or the monitor's arithmetic changes. Old checkpoints are then rebuilt.
_LAYOUT = 4
_NAMED_POSITION = Stoppage._fields.index("named_modes")
_LESSER_POSITION = Stoppage._fields.index("lesser_shares")
_UNDIAGNOSED_POSITION = Stoppage._fields.index("undiagnosed")


class Checkpoints:
    """The checkpoints of one machine that were made under one version of its site file."""

    def __init__(self, db: Database, machine: int, sites: Sites, site: str) -> None:
        self._db = db
        self._site = sites[site]
        # Arrays are stored in the computer's own byte order, so another kind of computer must not read them.
        settings = f"{_LAYOUT}{sys.byteorder[0]}:{sites.digest(site)}"
        self._key = (machine, settings)

    def resume(self, since_ms: int, until_ms: int) -> tuple[Ledger, list[Segment]]:
        """Return the last ledger up to `until_ms`, and the segments from `since_ms` that lead to it."""
        row = self._db.execute(
            """SELECT ledger, life_sums FROM checkpoints WHERE machine = ? AND settings = ? AND time_ms <= ?
               ORDER BY time_ms DESC LIMIT 1""",
            (*self._key, until_ms),
        ).fetchone()
        if row is None:
            return Ledger(self._site), []
        ledger = _decode_ledger(self._site, *row)
        segments = self._segments(min(since_ms, ledger.time_ms), ledger.time_ms)
        return ledger, list(segments.values())

    def latest_ms(self, until_ms: int) -> int:
        """The time of the last checkpoint up to `until_ms`, or -1 if there is none."""
        query = "SELECT max(time_ms) FROM checkpoints WHERE machine = ? AND settings = ? AND time_ms <= ?"
        return self._db.value(query, *self._key, until_ms) or -1

    def save(self, checkpoints: Sequence[Checkpoint]) -> None:
        """Later checkpoints are dropped, because their segments may not lead on from these."""
        if checkpoints:
            self._db.execute(
                "DELETE FROM checkpoints WHERE machine = ? AND settings = ? AND time_ms >= ?",
                (*self._key, checkpoints[0].ledger.time_ms),
            )
        self._db.executemany(
            """REPLACE INTO checkpoints (machine, settings, time_ms, starts_ms, states, stoppages, ledger,
                                         life_sums) VALUES (?, ?, ?, ?, ?, ?, ?, ?)""",
            [
                (
                    *self._key,
                    checkpoint.ledger.time_ms,
                    *_encode_segment(checkpoint.segment),
                    *_encode_ledger(checkpoint.ledger),
                )
                for checkpoint in checkpoints
            ],
        )

    def drop_outdated(self) -> None:
        self._db.execute("DELETE FROM checkpoints WHERE machine = ? AND settings <> ?", self._key)

    def merge(self, since_ms: int, until_ms: int) -> None:
        """Join neighbouring checkpoints that hold few changes of state.

        Heartbeats leave many such checkpoints. They save no time once the heartbeats have been compacted.
        """
        where = "WHERE machine = ? AND settings = ? AND time_ms"
        first_ms = self._db.value(f"SELECT max(time_ms) FROM checkpoints {where} < ?", *self._key, since_ms)
        segments = self._segments(since_ms if first_ms is None else first_ms, until_ms)
        for earlier_ms, later_ms in pairwise(list(segments)):
            joined = join_segments([segments[earlier_ms], segments[later_ms]])
            if len(joined.states) <= CHECKPOINT_EVERY:
                segments[later_ms] = joined
                self._db.execute(f"DELETE FROM checkpoints {where} = ?", (*self._key, earlier_ms))
                self._db.execute(
                    f"UPDATE checkpoints SET starts_ms = ?, states = ?, stoppages = ? {where} = ?",
                    (*_encode_segment(joined), *self._key, later_ms),
                )

    def _segments(self, since_ms: int, until_ms: int) -> dict[int, Segment]:
        """Return the segments in order, each under the time of its checkpoint."""
        rows = self._db.execute(
            """SELECT time_ms, starts_ms, states, stoppages FROM checkpoints
               WHERE machine = ? AND settings = ? AND time_ms BETWEEN ? AND ? ORDER BY time_ms""",
            (*self._key, since_ms, until_ms),
        )
        return {time_ms: _decode_segment(*columns) for time_ms, *columns in rows}


def drop_checkpoints(db: Database, from_ms_by_machine: Mapping[int, int]) -> None:
    db.executemany("DELETE FROM checkpoints WHERE machine = ? AND time_ms >= ?", from_ms_by_machine.items())


def _encode_segment(segment: Segment) -> tuple[bytes, bytes, str]:
    """Return the columns `starts_ms`, `states` and `stoppages`."""
    return segment.starts_ms.tobytes(), segment.states.tobytes(), _to_json(segment.stoppages)


def _decode_segment(starts_ms: bytes, states: bytes, stoppages_json: str) -> Segment:
    stoppages = [_decode_stoppage(fields) for fields in json.loads(stoppages_json)]
    return Segment(array("q", starts_ms), array("B", states), stoppages)


def _encode_ledger(ledger: Ledger) -> tuple[str, bytes]:
    """Return the columns `ledger` and `life_sums`."""
    lives = {mode: _encode_life(life) for mode, life in ledger.lives.items()}
    times = (ledger.state_since_ms, ledger.meter_ms, ledger.assumed_ms)
    stream = ledger.stream
    stop_lengths = {kind: _encode_tally(tally) for kind, tally in ledger.stop_lengths.items()}
    fields = (
        ledger.time_ms,
        ledger.current,
        times,
        ledger.stoppage,
        lives,
        (stream.failed_ms, stream.completed),
        stop_lengths,
    )
    all_sums = [stream.sums, *(life.sums for life in ledger.lives.values())]
    return _to_json(fields), b"".join(sums.values.tobytes() for sums in all_sums)


def _decode_ledger(site: Site, ledger_json: str, life_sums: bytes) -> Ledger:
    time_ms, current, times, stoppage, lives, stream, stop_lengths = json.loads(ledger_json)
    changed_ms, state, failure_mode, reason, origin = current
    state_since_ms, meter_ms, assumed_ms = times
    stream_sums, *rows_of_sums = np.frombuffer(life_sums).reshape(1 + len(lives), -1)
    return Ledger(
        site=site,
        time_ms=time_ms,
        current=Change(changed_ms, State(state), failure_mode, reason, Origin(origin)),
        state_since_ms=state_since_ms,
        meter_ms=meter_ms,
        assumed_ms=assumed_ms,
        stoppage=_decode_stoppage(stoppage) if stoppage else None,
        lives={
            mode: _decode_life(lives[mode], LifeSums(sums))
            for mode, sums in zip(lives, rows_of_sums, strict=True)
        },
        stream=FailureStream(LifeSums(stream_sums), *stream),
        stop_lengths={kind: _decode_tally(*columns) for kind, columns in stop_lengths.items()},
    )


def _encode_tally(tally: Ints) -> tuple[list[int], list[list[int]]]:
    """Most of a tally's columns are empty, so only the others are stored, with their positions."""
    filled = np.flatnonzero(tally.any(axis=0))
    return filled.tolist(), tally[:, filled].tolist()


def _decode_tally(filled: list[int], rows: list[list[int]]) -> Ints:
    tally = NO_STOPS.copy()
    tally[:, filled] = rows
    return tally


def _encode_life(life: Life) -> list[object]:
    """Its sums are left out, because they are stored as bytes in a column of their own."""
    return [
        life.renewed_ms,
        life.failures,
        life.completed,
        life.repairs,
        life.repair_ms,
        life.latest_lives_ms,
        life.latest_repairs_ms,
        life.recent,
        life.failed_ms,
    ]


def _decode_life(fields: list[Any], sums: LifeSums) -> Life:
    renewed_ms, failures, completed, repairs, repair_ms, latest_lives_ms, latest_repairs_ms = fields[:7]
    recent, failed_ms = fields[7:]
    return Life(
        sums=sums,
        renewed_ms=renewed_ms,
        failures=failures,
        completed=completed,
        repairs=repairs,
        repair_ms=repair_ms,
        latest_lives_ms=tuple(latest_lives_ms),
        latest_repairs_ms=tuple(latest_repairs_ms),
        recent=recent,
        failed_ms=failed_ms,
    )


def _decode_stoppage(fields: list[Any]) -> Stoppage:
    # JSON has turned the tuples into lists. `_replace` would be too slow for a long history.
    fields[_NAMED_POSITION] = tuple(fields[_NAMED_POSITION])
    fields[_LESSER_POSITION] = tuple(map(ModeShare._make, fields[_LESSER_POSITION]))
    fields[_UNDIAGNOSED_POSITION] = ModeShare._make(fields[_UNDIAGNOSED_POSITION])
    return Stoppage._make(fields)


def _to_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
