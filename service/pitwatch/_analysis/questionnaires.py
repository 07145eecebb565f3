"""Asking experts to grade a site's failure modes, and putting their answers into the site file."""

from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from pitwatch import InputError
from pitwatch._analysis.assessments import AssessedItem
from pitwatch._listings.workbook import workbook_in
from pitwatch._sheets.questionnaire import modes_to_grade, type_as_owner, write_questionnaire
from pitwatch._sheets.votes import AVAILABILITY, GradedItem, GradeShares
from pitwatch._site.editing import set_keys
from pitwatch._site.grades import opinion_of
from pitwatch._site.model import Site
from pitwatch.methods.grades import GRADES, pool
from pitwatch_edge._shared.text import did_you_mean

_SHARE_PLACES = 3
_WEIGHT_PLACES = 4

# The keys to set in one failure mode: for each indicator its shares by grade, and perhaps `weights`.
_ModeKeys = dict[str, dict[str, float]]


class Questionnaire(NamedTuple):
    workbook: bytes
    mode_count: int


class _ModeAddress(NamedTuple):
    """Where a failure mode is in the site file. The section is `types` or `machines`."""

    section: str
    owner: str
    failure_mode: str


def blank_questionnaire(site: Site) -> Questionnaire:
    modes = modes_to_grade(site)
    content = BytesIO()
    with workbook_in(content) as workbook:
        write_questionnaire(workbook, modes)
    return Questionnaire(content.getvalue(), len(modes))


def apply_grades(site_file: Path, site: Site, assessed_items: list[AssessedItem]) -> int:
    """Write the pooled grades into the site file, and return how many failure modes were graded."""
    keys_by_mode: dict[_ModeAddress, _ModeKeys] = {}
    for assessed in assessed_items:
        _add_grades(keys_by_mode.setdefault(_address_of(assessed.item, site), {}), assessed)
    changes: dict[tuple[str, ...], object] = {}
    for address, keys in keys_by_mode.items():
        for key, shares in keys.items():
            # A vote that all goes to one grade is written as that grade alone.
            value = next(iter(shares)) if len(shares) == 1 else shares
            changes[address.section, address.owner, "modes", address.failure_mode, key] = value
    set_keys(site_file, changes)
    return len(keys_by_mode)


def _add_grades(keys: _ModeKeys, assessed: AssessedItem) -> None:
    """A mode may be graded twice, as for the severity of its damage and of its downtime. The worse stands."""
    item = assessed.item
    for indicator, votes in item.votes.items():
        if indicator in AVAILABILITY:
            raise InputError(f"{item.place}: only grades of risk go into a site file, not {indicator}")
        shares = _pooled_shares(votes)
        if indicator not in keys or opinion_of(shares).centre >= opinion_of(keys[indicator]).centre:
            keys[indicator] = shares
    if assessed.weights:
        keys["weights"] = {name: round(weight, _WEIGHT_PLACES) for name, weight in assessed.weights.items()}


def _pooled_shares(votes: list[GradeShares]) -> dict[str, float]:
    """The shares add up to 1, and grades that got no vote are left out."""
    mean = pool(votes)
    return {
        grade: round(float(share / mean.sum()), _SHARE_PLACES)
        for grade, share in zip(GRADES, mean, strict=True)
        if share
    }


def _address_of(item: GradedItem, site: Site) -> _ModeAddress:
    by_owner = _addresses_by_owner(item.name, site)
    if item.owner in by_owner:
        return by_owner[item.owner]
    if not item.owner and len(by_owner) == 1:
        return next(iter(by_owner.values()))
    if item.owner in site.machines:
        return _ModeAddress("machines", item.owner, item.name)
    if by_owner:
        hint = did_you_mean(item.owner, by_owner)
        raise InputError(f"{item.place}: say whose {item.name} is, in a column `owner`. {hint}")
    owners = [*site.types.values(), *site.machines.values()]
    hint = did_you_mean(item.name, [mode for owner in owners for mode in owner.modes])
    raise InputError(f"{item.place}: the site file has no failure mode {item.name!r}. {hint}")


def _addresses_by_owner(failure_mode: str, site: Site) -> dict[str, _ModeAddress]:
    """Every type and machine that lists this mode, by the name that the questionnaire gives it."""
    addresses = {}
    for name, machine_type in site.types.items():
        if failure_mode in machine_type.modes:
            addresses[type_as_owner(name)] = _ModeAddress("types", name, failure_mode)
    for name, machine in site.machines.items():
        if failure_mode in machine.modes:
            addresses[name] = _ModeAddress("machines", name, failure_mode)
    return addresses
