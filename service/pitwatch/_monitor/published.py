"""A machine's Weibull-fuzzified hierarchical risk, from its latest failures and the site's grades."""

from collections.abc import Iterable

from pitwatch._monitor.lives import Life
from pitwatch._site.machines import Machine, Mode
from pitwatch._time import HOUR
from pitwatch.methods.hierarchy import Backup, Element, Node, machine_risk


def published_risk(name: str, settings: Machine, modes: Iterable[tuple[str, Mode, Life]]) -> Node:
    elements = {path: _element(mode, life) for path, mode, life in modes}
    backups = (Backup(backup.members, backup.rules) for backup in settings.backups)
    return machine_risk(name, elements, backups)


def _element(mode: Mode, life: Life) -> Element:
    harms = filter(None, (mode.severity, mode.harm_to_people, mode.harm_to_environment))
    expected_h = (mode.repair_h,) if mode.repair_h else ()
    return Element(
        between_failures_h=tuple(life_ms / HOUR for life_ms in life.latest_lives_ms),
        repairs_h=tuple(repair_ms / HOUR for repair_ms in life.latest_repairs_ms) or expected_h,
        harms=tuple(harm.measured or harm.votes for harm in harms),
        detection=mode.detection.votes if mode.detection else None,
        occurrence=mode.occurrence.votes if mode.occurrence else None,
    )
