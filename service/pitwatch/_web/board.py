"""What every route is given."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi import Path as InPath

from pitwatch._live.engine import Engine
from pitwatch._live.view import Viewer
from pitwatch._monitor.present import MachinePresent
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database, open_database
from pitwatch._time import Clock


@dataclass(frozen=True, eq=False)
class Board:
    """`faults` says of each part of the service what is wrong with it, if anything."""

    folder: Path
    engine: Engine
    viewer: Viewer
    clock: Clock
    faults: Callable[[], dict[str, str | None]]
    on_loopback: bool

    @property
    def sites(self) -> Sites:
        return self.viewer.sites

    @property
    def not_ready(self) -> str | None:
        """Why events cannot be taken just now."""
        faults = self.faults()
        return faults["journal"] or faults["broker"]

    def machine(self, site: str, name: str) -> MachinePresent:
        found = self.viewer.machine(site, name)
        if found is None:
            raise HTTPException(404, f"there is no machine {name!r} at {site!r}")
        return found


def _board(request: Request) -> Board:
    board: Board = request.app.state.board
    return board


def _connection(board: Annotated[Board, Depends(_board)]) -> Iterator[Database]:
    with closing(open_database(board.folder)) as db:
        yield db


Here = Annotated[Board, Depends(_board)]
Db = Annotated[Database, Depends(_connection)]
Number = Annotated[int, InPath(ge=0, le=2**62)]
