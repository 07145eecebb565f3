"""The site file's contacts, and when they are told. docs/notifications.md describes each key."""

from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from pitwatch._site.values import HiddenAddress, Name, NotNegative, Positive, Section

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class Contact(Section):
    """Someone to notify. A contact with no `shifts` or `days` is always on duty.

    Contacts of the lowest level are told first, and each escalation reaches the next level.
    """

    urls: tuple[str, ...] = Field(default=(), repr=False)
    webhook: HiddenAddress | None = Field(default=None, repr=False)
    shifts: tuple[Name, ...] = ()
    days: tuple[Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"], ...] = ()
    level: Annotated[int, Field(ge=0, le=9)] = 0
    # Whether the `urls` are told when an alert clears. A webhook always is.
    all_clear: bool = True


class Notify(Section):
    escalate_after_s: Positive = 900
    repeat_after_s: NotNegative = 3600
    watchdog_url: HiddenAddress | None = Field(default=None, repr=False)
    watchdog_every_s: Annotated[Positive, Field(ge=1)] = 60
    contacts: dict[Name, Contact] = Field(default_factory=dict)

    @cached_property
    def reachable_contacts(self) -> dict[str, Contact]:
        """A contact with no address must not take the place of one that has."""
        return {name: contact for name, contact in self.contacts.items() if contact.urls or contact.webhook}

    @cached_property
    def levels(self) -> list[int]:
        return sorted({contact.level for contact in self.reachable_contacts.values()})

    @property
    def most_escalations(self) -> int:
        """If there is only one level of contacts, they are reminded once."""
        return max(1, len(self.levels) - 1)
