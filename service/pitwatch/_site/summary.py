"""What a site file comes to, so that its author can see that it was read as meant."""

import re
from collections.abc import Iterator

from pitwatch._site.model import Site
from pitwatch._site.names import unlike_names
from pitwatch_edge._shared.text import count_of

_MOST_NAMED = 6


def summary_document(site: Site) -> dict[str, object]:
    return {
        "site": site.name,
        "machines": len(site.machines),
        "lines": len(site.lines),
        "failure_modes": sum(len(site.machine(name).modes) for name in site.machines),
    }


def summary_text(site: Site) -> str:
    machines = count_of(len(site.machines), "machine")
    lines = count_of(len(site.lines), "line")
    shifts = count_of(len(site.shifts), "shift")
    return f"{machines}, {lines}, {shifts}, in {site.timezone}"


def doubts_of(site: Site) -> Iterator[str]:
    """What is allowed, but is unlikely to do what its author meant. No URL is repeated."""
    for name, contact in site.notify.contacts.items():
        if name not in site.notify.reachable_contacts:
            yield f"notify.contacts.{name} has no urls and no webhook, so it is never told"
        for number, url in enumerate(contact.urls, start=1):
            if "://" not in url and not url.startswith("env:"):
                yield f"notify.contacts.{name}.urls: number {number} is not a URL, such as mailto://…"
    untyped = [name for name in site.machines if not site.machine(name).type]
    if unlike := unlike_names(untyped):
        yield (
            f"machines with no type learn from each other, but {' and '.join(unlike[:_MOST_NAMED])} "
            "look like different kinds. Give each machine a type"
        )
    if site.board_url and re.match(r"https?://(0\.0\.0\.0|\[::\])", site.board_url):
        yield "board_url must be the address that people type, and not the one that the service listens on"
