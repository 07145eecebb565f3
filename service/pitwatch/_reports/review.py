"""A handover or a periodic review: one site over one period, against the period before."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from pitwatch._alerts.lifecycle import Alert
from pitwatch._analysis.fits import Fit
from pitwatch._analysis.plans import task_warnings
from pitwatch._analysis.trust.replay import Trust, replay_period
from pitwatch._monitor.machine import MachineKey
from pitwatch._reports.absence import no_data_remark
from pitwatch._reports.headlines import Headline, compare_totals
from pitwatch._reports.period import MachinePeriod, Period
from pitwatch._reports.sections.availability import availability_section
from pitwatch._reports.sections.fits import fit_frequent_modes, fits_section
from pitwatch._reports.sections.forecasts import forecasts_section
from pitwatch._reports.sections.handover import handover_section
from pitwatch._reports.sections.losses import losses_section
from pitwatch._reports.sections.plan import plan_section
from pitwatch._reports.sections.risk import risk_section
from pitwatch._reports.sections.section import ReviewSection
from pitwatch._reports.sections.usual import usual_sections
from pitwatch._reports.sections.watch_list import watch_section
from pitwatch._site.model import Site
from pitwatch._site.names import unlike_names
from pitwatch._site.periods import TimeRange, period_before
from pitwatch._site.reader import Sites
from pitwatch._store.alerts import list_alerts
from pitwatch._store.database import Database

_TITLES = {"shift": "Shift handover", "week": "Weekly review", "month": "Monthly review"}
_MOST_NAMES_IN_A_CAUTION = 12


@dataclass(frozen=True)
class Review:
    """`alerts` are those that stood at the end of the period."""

    site: Site
    span: TimeRange
    now: Period
    before: Period
    fits: list[Fit]
    alerts: list[Alert]
    task_warnings: list[str]
    # A handover does not say how its forecasts turned out.
    trust: Trust | None = None

    @classmethod
    def read(
        cls, db: Database, sites: Sites, site: Site, keys: Iterable[MachineKey], span: TimeRange
    ) -> "Review":
        site_keys = [key for key in keys if key.site == site.name]
        span_before = period_before(site, span)
        with db.reading():
            now = Period.read(db, sites, site_keys, span.start_ms, span.end_ms)
            before = Period.read(db, sites, site_keys, span_before.start_ms, span_before.end_ms)
            fits = fit_frequent_modes(db, sites, site, now)
            alerts = [
                alert
                for alert in list_alerts(db, standing_at_ms=span.end_ms)
                if MachineKey(alert.site, alert.machine) in site_keys
            ]
            warnings = task_warnings(site, db)
            is_handover = span.kind == "shift"
            trust = None if is_handover else replay_period(db, sites, site_keys, span, site.risk.horizon_h)
        return cls(
            site=site,
            span=span,
            now=now,
            before=before,
            fits=fits,
            alerts=alerts,
            task_warnings=warnings,
            trust=trust,
        )

    @property
    def title(self) -> str:
        return f"{_TITLES.get(self.span.kind, 'Review')}: {self.site.name} {self.span.label}".strip()

    @property
    def cautions(self) -> list[str]:
        machines = self.now.machines
        assumed = [machine for machine in machines if machine.assumed_h]
        untyped = [machine for machine in machines if not self.site.machine(machine.name).type]
        heard_names = {machine.name for machine in self._heard_machines}
        machines_by_caution = {
            "Simulated, not real": [
                machine for machine in machines if self.site.machine(machine.name).simulated
            ],
            "Time between logged stops is assumed to be operating": [
                machine for machine in assumed if machine.picture.up_h
            ],
            "Known from work orders only, so there is no availability and ages are calendar hours": [
                machine for machine in assumed if not machine.picture.up_h
            ],
            "With no type, so they learn from each other although their names differ in kind": (
                untyped if unlike_names(machine.name for machine in untyped) else []
            ),
            "Only stops are known, so 0% may not be the true availability": [
                machine for machine in machines if machine.is_seen_only_stopped
            ],
            "No data in this period, so left out of risk and plan": [
                machine for machine in machines if machine.name not in heard_names
            ],
        }
        cautions = [
            f"{caution}: {_names(members)}." for caution, members in machines_by_caution.items() if members
        ]
        absence = no_data_remark(machines, self.site.timezone)
        return [absence, *cautions] if absence else cautions

    @property
    def headlines(self) -> list[Headline]:
        return compare_totals(self.now, self.before)

    @cached_property
    def sections(self) -> list[ReviewSection]:
        sections = [
            *(watch_section(watch, is_handover=self.span.kind == "shift") for watch in self.now.watch_lists),
            availability_section(self.now, self.before),
            losses_section(self.site, self.now, self.before),
            risk_section(self._heard_machines, self.before.machines),
            *(usual_sections(self._heard_machines) if self.span.kind != "shift" else ()),
            fits_section(self.fits),
            plan_section(self._heard_machines, self.task_warnings),
        ]
        if self.trust:
            sections.append(forecasts_section(self.trust))
        if self.span.kind == "shift":
            sections.insert(0, handover_section(self.now, self.alerts, self.site.timezone))
        return sections

    @cached_property
    def _heard_machines(self) -> list[MachinePeriod]:
        """The machines that were not silent for the whole period. If every one was, all of them.

        A machine that was retired keeps its last score, and one that joins later has its sisters'. Neither
        may head the ranking. One that has no records at all may be known from its grades.
        """
        heard = [machine for machine in self.now.machines if machine.has_data or machine.first_ms is None]
        return heard or self.now.machines


def _names(machines: list[MachinePeriod]) -> str:
    names = ", ".join(machine.name for machine in machines[:_MOST_NAMES_IN_A_CAUTION])
    return f"{names}, and others" if len(machines) > _MOST_NAMES_IN_A_CAUTION else names
