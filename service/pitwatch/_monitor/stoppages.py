"""A stoppage: an unbroken run of downtime. Silence and unscheduled time inside it do not break it.

Each failure mode gets the lost time that passes under its name. The mode with most is the stoppage's cause,
and gets the failure. Time under no name goes to the mode that leads while it passes.
"""

from typing import NamedTuple

from pitwatch._monitor.claims import Change, Origin
from pitwatch._monitor.states import CORRECTIVE, UNCLASSIFIED, State


class ModeShare(NamedTuple):
    """One failure mode's part of a stoppage. Checkpoints store the fields in this order."""

    failure_mode: str
    lost_ms: int = 0
    corrective_ms: int = 0


class Stoppage(NamedTuple):
    """A stoppage as far as it has got. Checkpoints store the fields in this order.

    The cause's share is not kept, because it is whatever the other modes leave. So the shares always add up
    to the whole, and the usual stoppage, which names one mode, needs no accounts.
    """

    start_ms: int
    # The machine's operating time when it stopped.
    meter_ms: int = 0
    end_ms: int = 0
    is_failure: bool = False
    corrective_ms: int = 0
    waiting_ms: int = 0
    preventive_ms: int = 0
    has_corrective: bool = False
    has_preventive: bool = False
    # Whether a person has named the failure mode.
    classified: bool = False
    # The failure mode that has lost most time. Of modes that tie, it is the one that led before the tie.
    cause: str | None = None
    # Every failure mode that was named.
    named_modes: tuple[str, ...] = ()
    reason: str | None = None
    # The shares of the modes that have lost time, but are not the cause.
    lesser_shares: tuple[ModeShare, ...] = ()
    # The time before any mode was named. It goes to the cause, but does not count in choosing the cause.
    undiagnosed: ModeShare = ModeShare(UNCLASSIFIED)

    @property
    def failure_mode(self) -> str:
        return self.cause or UNCLASSIFIED

    @property
    def lost_ms(self) -> int:
        """Downtime, less preventive work."""
        return self.corrective_ms + self.waiting_ms

    @property
    def cause_share(self) -> ModeShare:
        lost_ms = self.lost_ms
        corrective_ms = self.corrective_ms
        for share in self.lesser_shares:
            lost_ms -= share.lost_ms
            corrective_ms -= share.corrective_ms
        return ModeShare(self.failure_mode, lost_ms, corrective_ms)

    @property
    def shares(self) -> tuple[ModeShare, ...]:
        """Each failure mode's part of the lost time, with the cause's first and the rest by size."""
        return (self.cause_share, *sorted(self.lesser_shares, key=lambda share: -share.lost_ms))

    def entering(self, change: Change, shortest_ms: float) -> "Stoppage":
        """The stoppage after a change to a downtime state."""
        by_person = change.origin is Origin.CLASSIFIED
        is_preventive = change.state is State.PREVENTIVE
        has_corrective = self.has_corrective or change.state in CORRECTIVE
        has_preventive = self.has_preventive or is_preventive
        length_ms = self.corrective_ms + self.waiting_ms + self.preventive_ms
        failure = _is_failure(has_corrective, has_preventive, length_ms, shortest_ms)

        cause = self.cause
        named = self.named_modes
        lesser_shares = self.lesser_shares
        undiagnosed = self.undiagnosed
        mode = change.failure_mode
        # Once a person has named the failure mode, only a person can change it.
        if mode and (by_person or not self.classified):
            if by_person and not is_preventive:
                cause = mode
                lesser_shares = ()
            elif cause is None and not is_preventive:
                cause = mode
                if length_ms:
                    undiagnosed = ModeShare(UNCLASSIFIED, self.lost_ms, self.corrective_ms)
            if mode not in named:
                named = (*named, mode)
        # The fields are given by position. Keywords are much slower, and this runs for many events.
        return Stoppage(
            self.start_ms,
            self.meter_ms,
            change.time_ms,
            failure,
            self.corrective_ms,
            self.waiting_ms,
            self.preventive_ms,
            has_corrective,
            has_preventive,
            self.classified or by_person,
            cause,
            named,
            change.reason or self.reason,
            lesser_shares,
            undiagnosed,
        )

    def lasting(self, current: Change, from_ms: int, to_ms: int, shortest_ms: float) -> "Stoppage":
        """The stoppage after more time in the downtime state that `current` began."""
        state = current.state
        corrective_ms = self.corrective_ms
        waiting_ms = self.waiting_ms
        preventive_ms = self.preventive_ms
        if state in CORRECTIVE:
            corrective_ms += to_ms - from_ms
        elif state is State.PREVENTIVE:
            preventive_ms += to_ms - from_ms
        else:
            waiting_ms += to_ms - from_ms
        length_ms = corrective_ms + waiting_ms + preventive_ms
        failure = _is_failure(self.has_corrective, self.has_preventive, length_ms, shortest_ms)

        cause = self.cause
        lesser_shares = self.lesser_shares
        mode = current.failure_mode
        if mode and mode != cause and not self.classified and state is not State.PREVENTIVE:
            cause, lesser_shares = self._crediting(mode, to_ms - from_ms, corrective_ms - self.corrective_ms)
        # As in `entering`, the fields are given by position for speed.
        return Stoppage(
            self.start_ms,
            self.meter_ms,
            to_ms,
            failure,
            corrective_ms,
            waiting_ms,
            preventive_ms,
            self.has_corrective,
            self.has_preventive,
            self.classified,
            cause,
            self.named_modes,
            self.reason,
            lesser_shares,
            self.undiagnosed,
        )

    def _crediting(
        self, mode: str, lost_ms: int, corrective_ms: int
    ) -> tuple[str | None, tuple[ModeShare, ...]]:
        """The cause and the lesser shares, after a mode that is not the cause has lost more time."""
        shares = {share.failure_mode: share for share in self.lesser_shares}
        if earlier := shares.pop(mode, None):
            lost_ms += earlier.lost_ms
            corrective_ms += earlier.corrective_ms
        leader = self.cause_share
        to_beat_ms = leader.lost_ms - self.undiagnosed.lost_ms
        if lost_ms > to_beat_ms:
            cause: str | None = mode
            lesser = ModeShare(
                leader.failure_mode, to_beat_ms, leader.corrective_ms - self.undiagnosed.corrective_ms
            )
        else:
            cause = self.cause
            lesser = ModeShare(mode, lost_ms, corrective_ms)
        if lesser.lost_ms:
            shares[lesser.failure_mode] = lesser
        return cause, tuple(shares.values())


def _is_failure(has_corrective: bool, has_preventive: bool, length_ms: int, shortest_ms: float) -> bool:
    """A stoppage is a failure unless it is too short, or it has preventive work and no corrective work."""
    return (has_corrective or not has_preventive) and length_ms >= shortest_ms
