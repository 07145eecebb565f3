"""Sums and differences of stretches of time."""

from collections.abc import Iterable
from typing import NamedTuple


class TimeStretch(NamedTuple):
    start_ms: int
    end_ms: int


def joined(stretches: Iterable[TimeStretch]) -> list[TimeStretch]:
    """In order of time, with those that touch or overlap made one."""
    runs: list[TimeStretch] = []
    for stretch in sorted(stretches):
        if runs and stretch.start_ms <= runs[-1].end_ms:
            runs[-1] = TimeStretch(runs[-1].start_ms, max(runs[-1].end_ms, stretch.end_ms))
        else:
            runs.append(stretch)
    return runs


def within(stretches: Iterable[TimeStretch], limits: TimeStretch) -> list[TimeStretch]:
    cut = (
        TimeStretch(max(start_ms, limits.start_ms), min(end_ms, limits.end_ms))
        for start_ms, end_ms in stretches
    )
    return [stretch for stretch in cut if stretch.start_ms < stretch.end_ms]


def without(stretches: list[TimeStretch], removed: Iterable[TimeStretch]) -> list[TimeStretch]:
    for hole in removed:
        before = [TimeStretch(start_ms, min(end_ms, hole.start_ms)) for start_ms, end_ms in stretches]
        after = [TimeStretch(max(start_ms, hole.end_ms), end_ms) for start_ms, end_ms in stretches]
        stretches = sorted(stretch for stretch in before + after if stretch.start_ms < stretch.end_ms)
    return stretches
