"""Bringing a journal of an earlier format up to the present one.

A migration describes two fixed formats. So it uses plain SQL and JSON, and none of the service's own types.
"""

import sqlite3
from collections.abc import Callable

from pitwatch._store.migrations import alerts_to_2, delivery_to_2, imports_to_3, tables_to_4

# The steps that lead to each format from the one before it, in their order.
STEPS_TO: dict[int, list[Callable[[sqlite3.Connection], None]]] = {
    2: [alerts_to_2.migrate, delivery_to_2.migrate],
    3: [imports_to_3.migrate],
    4: [tables_to_4.migrate],
}
