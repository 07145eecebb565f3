"""What `pitwatch doctor` says of notifications."""

from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.notifications import queue_status
from pitwatch_edge._shared.probe import CheckResult


def check_delivery(db: Database, sites: Sites, now_ms: int) -> list[CheckResult]:
    queue = queue_status(db)
    if queue.failure:
        return [CheckResult(False, "notifications", queue.failure)]
    return [CheckResult(True, "notifications", f"{queue.waiting} waiting")]
