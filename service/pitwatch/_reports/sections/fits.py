"""Weibull fits of the modes that failed most often in a period."""

from pitwatch._analysis.fits import Fit, fits_listing
from pitwatch._analysis.plans import machine_item_label
from pitwatch._analysis.stored_lives import lives_between
from pitwatch._monitor.machine import MachineKey
from pitwatch._reports.period import Period
from pitwatch._reports.sections.losses import losses_by_machine_and_mode
from pitwatch._reports.sections.section import ReviewSection
from pitwatch._sheets.lives import LifeSample
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.records import MachineRecord

_MOST_FITS = 6
_FEWEST_FAILURES = 3


def fit_frequent_modes(db: Database, sites: Sites, site: Site, period: Period) -> list[Fit]:
    """Each mode is fitted to its machine's whole history, up to the end of the period."""
    # A mode may have hours in another mode's failure, and no failure of its own.
    failed = [loss for loss in losses_by_machine_and_mode(period) if loss.failures]
    most_frequent = sorted(failed, key=lambda loss: -loss.failures)[:_MOST_FITS]
    fits = []
    for loss in most_frequent:
        renewals = MachineRecord(db, sites, MachineKey(site.name, loss.machine)).renewals(period.end_ms)
        lives = lives_between(renewals.get(loss.mode, []))
        if sum(life.failed for life in lives if life.hours) >= _FEWEST_FAILURES:
            name = machine_item_label(site, loss.machine, loss.mode)
            fits.append(Fit.of(LifeSample(name, lives, in_turn=True)))
    return fits


def fits_section(fits: list[Fit]) -> ReviewSection:
    if not fits:
        return ReviewSection(
            "Weibull fits", text="No mode that failed in this period has three lives to fit."
        )
    text = "The most frequent modes of this period, each fitted to its whole history."
    return ReviewSection("Weibull fits", [fits_listing(fits)], [fit.chart() for fit in fits], text)
