"""The service's log, as lines of text or of JSON."""

import json
import logging

from pitwatch._time import SECOND, iso


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": iso(round(record.created * SECOND)),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def start_logging(as_json: bool = False) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(
        _JsonLines() if as_json else logging.Formatter("%(asctime)s %(levelname)s %(message)s")
    )
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("pitwatch").setLevel(logging.INFO)
    # The scheduler warns when a job is still running at its next start, which does no harm here.
    logging.getLogger("apscheduler.scheduler").setLevel(logging.ERROR)
