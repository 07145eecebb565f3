"""What `pitwatch doctor` says of notifications, their links and the watchdog."""

import json
from collections.abc import Iterator

from pitwatch._access.board_address import BoardAddress
from pitwatch._notify.watchdog import WATCHDOG_FACT
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.notifications import queue_status
from pitwatch_edge._shared.probe import CheckResult

# The service leaves its `BoardAddress` in the journal under this name.
BOARD_ADDRESS_FACT = "board_address"
_MOST_NAMED = 5


def check_delivery(db: Database, sites: Sites) -> list[CheckResult]:
    results = [_check_queue(db), *_check_links(db, sites)]
    if not any(site.notify.reachable_contacts for site in sites.listed.values()):
        results.append(CheckResult(True, "contacts", "there are none, so alerts are only shown on the board"))
    if any(site.notify.watchdog_url for site in sites.listed.values()):
        fault = db.fact(WATCHDOG_FACT)
        results.append(CheckResult(not fault, "watchdog", fault or "no ping has failed or been withheld"))
    return results


def _check_queue(db: Database) -> CheckResult:
    queue = queue_status(db)
    if not queue.undelivered:
        return CheckResult(True, "notifications", f"{queue.waiting} waiting")
    named, others = queue.undelivered[:_MOST_NAMED], queue.undelivered[_MOST_NAMED:]
    rest = [f"The health page has {len(others):,} more"] if others else []
    return CheckResult(False, "notifications", ". ".join([*map(str, named), *rest]))


def _check_links(db: Database, sites: Sites) -> Iterator[CheckResult]:
    stored = db.fact(BOARD_ADDRESS_FACT)
    if stored is None:
        return
    address = BoardAddress(*json.loads(stored))
    for site in sites.listed.values():
        if site.notify.reachable_contacts:
            doubt = address.doubt_for(site)
            # A board on loopback was put there on purpose, and its links are the best that it can have.
            is_good = not doubt or address.reach == "this computer"
            yield CheckResult(is_good, "links", doubt or f"they lead to {address.url_for(site)}")
