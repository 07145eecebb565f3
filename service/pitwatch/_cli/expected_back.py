"""`pitwatch expected-back`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pitwatch import InputError
from pitwatch._cli.options import Data, Json, SiteFiles, SiteName, account_name, open_store
from pitwatch._cli.output import print_json, print_table, say, warn

if TYPE_CHECKING:
    from pitwatch._reports.period import MachinePeriod

Machine = Annotated[str | None, Argument(metavar="[MACHINE]", help="By default, every stopped machine.")]
At = Annotated[
    str | None, Option("--at", metavar="TIME", help="Your own estimate. ISO 8601; with no offset, site time.")
]
Note = Annotated[str, Option("--note", metavar="TEXT", help="A remark that is shown with your estimate.")]
Author = Annotated[str | None, Option("--by", metavar="NAME", help="Who says so. By default, your account.")]
Withdraw = Annotated[bool, Option("--withdraw", help="Withdraw the machine's estimate.")]


def expected_back(
    data: Data,
    machine: Machine = None,
    back: At = None,
    note: Note = "",
    author: Author = None,
    withdraw: Withdraw = False,
    site: SiteName = None,
    site_file: SiteFiles = None,
    as_json: Json = False,
) -> None:
    """When stopped machines will be back at work. It also takes a supervisor's own estimate."""
    from pitwatch._reports.period import Period
    from pitwatch._store.estimates import give_estimate, withdraw_estimate
    from pitwatch._store.selection import Selection
    from pitwatch._time import parse_time, wall_clock
    from pitwatch_edge._shared.text import did_you_mean

    is_change = back is not None or withdraw
    if back is not None and withdraw:
        raise InputError("give --at or --withdraw, not both")
    if note and back is None:
        raise InputError("--note needs --at")
    if is_change and machine is None:
        raise InputError("name the machine that the estimate is for")

    with open_store(data, site_file) as (db, sites):
        every_key = Selection.of(db, sites, site, None, warn).keys
        keys = [key for key in every_key if machine in (None, key.machine)]
        if machine is not None and not keys:
            hint = did_you_mean(machine, (key.machine for key in every_key))
            raise InputError(f"no such machine as {machine!r}. {hint}")
        if is_change and len(keys) > 1:
            raise InputError(f"say which site with --site: {', '.join(key.site for key in keys)}")
        now_ms = wall_clock()
        author = account_name() if author is None else author
        if withdraw:
            withdraw_estimate(db, sites, keys[0], author, now_ms)
        elif back is not None:
            back_ms = parse_time(back, sites[keys[0].site].timezone, "--at")
            give_estimate(db, sites, keys[0], back_ms, note, author, now_ms)
        machines = Period.read(db, sites, keys, now_ms, now_ms).machines

    if as_json:
        _print_documents([each for each in machines if each.expected_back or machine])
    else:
        _print_stopped(machines, f"{machine} is not stopped." if machine else "No machine is stopped.")


def _print_documents(machines: list["MachinePeriod"]) -> None:
    from pitwatch._monitor.expected_back import expected_back_document

    documents = [
        {
            "site": machine.site.name,
            "machine": machine.name,
            "simulated": machine.site.machine(machine.name).simulated,
            "expected_back": expected_back_document(machine.expected_back),
        }
        for machine in machines
    ]
    print_json({"machines": documents})


def _print_stopped(machines: list["MachinePeriod"], if_none: str) -> None:
    rows = [
        (machine.site.name, machine.label, expected.text, expected.note)
        for machine in machines
        if (expected := machine.expected_back)
    ]
    if rows:
        print_table("Stopped machines", ("Site", "Machine", "Return", "Note"), rows, "Times are the site's.")
    else:
        say(if_none)
