"""The states of a machine."""

from enum import IntEnum


class State(IntEnum):
    """In order of precedence: where two claims meet, the lower number wins.

    The numbers are stored in checkpoints and published as InfluxDB's `code`.
    """

    REPAIR = 0
    WAITING_PARTS = 1
    WAITING_CREW = 2
    DOWN = 3
    PREVENTIVE = 4
    DELAY = 5
    STANDBY = 6
    UNSCHEDULED = 7
    OPERATING = 8
    NO_DATA = 9

    @property
    def label(self) -> str:
        return self.name.lower()


BY_LABEL = {state.label: state for state in State}

CORRECTIVE = frozenset({State.REPAIR, State.DOWN})
DOWNTIME = CORRECTIVE | {State.WAITING_PARTS, State.WAITING_CREW, State.PREVENTIVE}
RUNNING = frozenset({State.OPERATING, State.DELAY})
UP = RUNNING | {State.STANDBY}

UNCLASSIFIED = "unclassified"
