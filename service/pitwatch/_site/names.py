"""What the names of machines suggest about their kinds."""

import re
from collections.abc import Iterable

NUMBERED_NAME = re.compile(r"(?P<kind>[^\W\d_]+(?: [^\W\d_]+)?)[ _.#-]*\d+\w?")


def unlike_names(names: Iterable[str]) -> list[str]:
    """One name of each kind, if the letters before their numbers differ, as in EX-01 and HT-11."""
    by_kind: dict[str, str] = {}
    for name in names:
        if match := NUMBERED_NAME.fullmatch(name):
            by_kind.setdefault(match["kind"].casefold(), name)
    return list(by_kind.values()) if len(by_kind) > 1 else []
