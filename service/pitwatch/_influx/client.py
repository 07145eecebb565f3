"""InfluxDB 1.x and 2.x, through the 1.x endpoints that both serve."""

import json
import logging
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from itertools import islice
from typing import Any
from urllib.parse import unquote, urlsplit

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from pitwatch import InputError
from pitwatch._influx.protocol import Point, tag_value
from pitwatch._time import to_ms

log = logging.getLogger(__name__)

# No point is later than this. InfluxDB counts nanoseconds in 64 bits, which run out in 2262.
END_OF_TIME_MS = 9_000_000_000_000
_LINES_A_WRITE = 10_000
_TIMEOUT_MS = 30_000
_LONGEST_ERROR_TEXT = 300


class InfluxError(Exception):
    """InfluxDB cannot be used just now. The same request may work later."""


class NoDatabaseError(InfluxError):
    """The database does not exist, so all that was exported to it is lost."""


class Influx:
    def __init__(self, url: str, database: str = "pitwatch") -> None:
        """PITWATCH_INFLUX_TOKEN holds a 2.x token or a 1.x `user:password`, which the URL may hold too."""
        try:
            parts = urlsplit(url.strip())
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid:
            raise InputError("--influx must be written as http://HOST:PORT or https://HOST:PORT")
        token = os.environ.get("PITWATCH_INFLUX_TOKEN", "")
        if parts.username:
            token = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
        _, _, host_and_port = parts.netloc.rpartition("@")
        self.url = f"{parts.scheme}://{host_and_port}{parts.path.rstrip('/')}"
        self.database = database
        self._client: Any = InfluxDBClient(self.url, token, timeout=_TIMEOUT_MS, auth_basic=":" in token)

    def __str__(self) -> str:
        return f"{self.url}/{self.database}"

    def version(self) -> str:
        response = self._call("GET", "/ping", {})
        return str(response.headers.get("X-Influxdb-Version", "unknown")).lstrip("v")

    def clock_ms(self) -> int | None:
        date = self._call("GET", "/ping", {}).headers.get("Date")
        return to_ms(parsedate_to_datetime(date)) if date else None

    def prepare(self, revised: Iterable[str] = ("readings",)) -> bool:
        """Ready the database for deletes in the `revised` measurements. Return whether it was created."""
        version = self.version()
        if version.startswith("3"):
            raise InfluxError(
                f"InfluxDB {version} cannot delete rows, so it is not supported: use 1.x or 2.x"
            )
        missing = {"name": self.database} not in self.query("SHOW DATABASES")
        if missing and version.startswith("2"):
            raise InfluxError(f"there is no bucket {self.database!r}, or the token may not read it")
        name = self.database.replace("\\", "\\\\").replace('"', '\\"')
        if missing:
            # The shards are long, because years of replayed history would otherwise open one for every week.
            self.query(f'CREATE DATABASE "{name}" WITH SHARD DURATION 13w NAME "autogen"')
        if re.match(r"1\.[0-7]\.", version):
            self._anchor(name, revised)
        return missing

    def _anchor(self, database: str, measurements: Iterable[str]) -> None:
        """Give each measurement one series that is never deleted.

        Without it, InfluxDB 1.6 can lose a whole measurement from its index when a delete empties a series.
        The added series has a retention policy of its own, so no query sees it.
        """
        try:
            self.query(f'CREATE RETENTION POLICY "anchors" ON "{database}" DURATION INF REPLICATION 1')
            points = "\n".join(f"{name} anchor=1 0" for name in measurements)
            self._call("POST", "/write", {"db": self.database, "rp": "anchors"}, points.encode())
        except InfluxError as error:
            log.warning(
                "this InfluxDB may hide series after a revision: upgrade it to 1.8 or later (%s)", error
            )

    def write(self, points: Iterable[Point | str]) -> int:
        """Return how many points were sent."""
        remaining = map(str, points)
        count = 0
        while chunk := list(islice(remaining, _LINES_A_WRITE)):
            self._call("POST", "/write", {"db": self.database, "precision": "ms"}, "\n".join(chunk).encode())
            count += len(chunk)
        return count

    def query(self, statement: str, parameters: Mapping[str, str] | None = None) -> list[dict[str, Any]]:
        """Run InfluxQL. Each row holds its columns and its series' tags. Times are in milliseconds."""
        arguments = {
            "db": self.database,
            "epoch": "ms",
            "q": statement,
            "params": json.dumps(parameters or {}),
        }
        rows = []
        for result in json.loads(self._call("POST", "/query", arguments).data)["results"]:
            # A statement that fails still answers 200.
            if problem := result.get("error"):
                if "database not found" in problem:
                    raise NoDatabaseError(problem)
                raise InfluxError(problem)
            for series in result.get("series", []):
                for values in series.get("values", []):
                    rows.append(series.get("tags", {}) | dict(zip(series["columns"], values, strict=True)))
        return rows

    def delete(
        self, measurements: Sequence[str], tags: Mapping[str, str], since_ms: int, until_ms: int
    ) -> None:
        """It first looks for points, because a delete holds up every write even if it finds nothing."""
        where = " AND ".join(f'"{tag}" = ${tag}' for tag in tags)
        sources = ", ".join(f'"{name}"' for name in measurements)
        scope = f"FROM {sources} WHERE {where} AND time >= {max(since_ms, 0)}ms AND time <= {until_ms}ms"
        parameters = {tag: tag_value(value) for tag, value in tags.items()}
        if self.query(f"SELECT * {scope} LIMIT 1", parameters):
            self.query(f"DELETE {scope}", parameters)

    def close(self) -> None:
        self._client.close()

    def _call(self, method: str, path: str, arguments: Mapping[str, str], body: bytes | None = None) -> Any:
        try:
            response = self._client.api_client.call_api(
                path,
                method,
                query_params=list(arguments.items()),
                header_params={"Content-Type": "text/plain; charset=utf-8"},
                body=body or b"",
                _preload_content=False,
                _return_http_data_only=True,
            )
            response.data  # noqa: B018 - reading it frees the connection
        except ApiException as error:
            problem = f"it answered {error.status}: {_text(error.body) or error.reason}"
            if path == "/write" and error.status in (HTTPStatus.BAD_REQUEST, HTTPStatus.UNPROCESSABLE_ENTITY):
                # The other points of the request are stored, so trying again would never end.
                log.warning("InfluxDB refused some points: %s", problem)
                return None
            if error.status == HTTPStatus.NOT_FOUND:
                raise NoDatabaseError(problem) from None
            raise InfluxError(problem) from None
        except (HTTPError, OSError) as error:
            _, _, root_cause = str(error).rpartition(": ")
            raise InfluxError(f"cannot reach it: {root_cause}") from None
        return response


def _text(body: bytes | str | None) -> str:
    if isinstance(body, bytes):
        body = body.decode(errors="replace")
    return (body or "").strip()[:_LONGEST_ERROR_TEXT]
