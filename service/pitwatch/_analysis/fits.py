"""Fitting a Weibull to lives, with all that goes beside it: bounds, trend and the best replacement age."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate

from markupsafe import Markup

from pitwatch import InputError
from pitwatch._analysis.inputs import StoredMachines, TableFile
from pitwatch._analysis.probability_plot import SCALE_SHARE, joint_probability_plot, probability_plot
from pitwatch._analysis.results import AnalysisResult
from pitwatch._analysis.stored_lives import stored_samples
from pitwatch._listings.listing import Listing
from pitwatch._monitor.documents import Document
from pitwatch._sheets.life_units import HOURS
from pitwatch._sheets.lives import LIFE_ROLES, LifeChoices, LifeSample, ObservedLife, read_lives
from pitwatch._sheets.outcome_words import heads_lives
from pitwatch._sheets.remarks import SheetRemarks
from pitwatch.methods.replacement import Replacement, best_replacement
from pitwatch.methods.trend import Trend, trend_test
from pitwatch.methods.weibull import Lives, Weibull, maximum_likelihood, rank_regression

_B10_SHARE = 0.1


@dataclass(frozen=True)
class Fit:
    sample: LifeSample
    lives: Lives
    weibull: Weibull
    trend: Trend | None
    confidence: float
    unit: str

    @classmethod
    def of(cls, sample: LifeSample, method: str = "mle", confidence: float = 0.9, unit: str = HOURS) -> "Fit":
        """Only lives that are `in_turn`, one after another on one machine, can show a trend."""
        lives = Lives.of(
            hours=[life.hours for life in sample.lives],
            failed=[life.failed for life in sample.lives],
            counts=[life.units for life in sample.lives],
        )
        return cls(
            sample=sample,
            lives=lives,
            weibull=maximum_likelihood(lives) if method == "mle" else rank_regression(lives),
            trend=_trend_of(sample.lives) if sample.in_turn else None,
            confidence=confidence,
            unit=unit,
        )

    @property
    def name(self) -> str:
        return self.sample.name

    @property
    def zero_lives(self) -> int:
        return sum(life.units for life in self.sample.lives if life.hours == 0)

    @property
    def warnings(self) -> list[str]:
        warnings = [self.weibull.fallback] if self.weibull.fallback else []
        if self.trend and self.trend.significant:
            pace = "faster" if self.trend.laplace > 0 else "slower"
            warnings.append(f"failures are coming {pace} over time, so a Weibull is the wrong model")
        if self.zero_lives:
            lives = "1 life" if self.zero_lives == 1 else f"{self.zero_lives:,} lives"
            unit = "hours" if self.unit == HOURS else self.unit
            warnings.append(f"{lives} of zero {unit} left out: a Weibull has no such life")
        return warnings

    @property
    def shows_wear(self) -> bool:
        """Whether even the lower bound of the shape is above 1."""
        bounds = self.weibull.shape_bounds(self.confidence)
        return bounds is not None and min(bounds) > 1

    def document(self) -> Document:
        weibull = self.weibull
        return {
            "name": self.name,
            "group": self.sample.group,
            "machines": list(self.sample.machines),
            "unit": self.unit,
            "shape": weibull.shape,
            "scale": weibull.scale_h,
            "confidence": self.confidence,
            "shape_bounds": weibull.shape_bounds(self.confidence),
            "scale_bounds": weibull.life_bounds(SCALE_SHARE, self.confidence),
            "b10": weibull.life_h(_B10_SHARE),
            "b10_bounds": weibull.life_bounds(_B10_SHARE, self.confidence),
            "mean": weibull.mean_h,
            "failures": self.lives.failures,
            "censored": len(self.lives.hours) - self.lives.failures,
            "zero_lives": self.zero_lives,
            "fallback": weibull.fallback,
            "trend": vars(self.trend) | {"significant": self.trend.significant} if self.trend else None,
        }

    def chart(self) -> Markup:
        return probability_plot(self.name, self.lives, self.weibull, self.confidence, self.unit)


def fit_weibull(
    source: TableFile | StoredMachines,
    choices: LifeChoices,
    *,
    method: str = "mle",
    confidence: float = 0.9,
    failure_mode: str | None = None,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
) -> AnalysisResult:
    """Fit a sheet of lives, or the lives of one failure mode on the stored machines.

    Each group in the sheet, or each type of machine, has a fit of its own. With the two costs, the result
    also gives the best age at which to replace the part.
    """
    if (planned_cost is None) != (failure_cost is None):
        raise InputError("give both --planned-cost and --failure-cost")
    remarks = SheetRemarks()
    document: Document = {"method": method}
    if isinstance(source, TableFile):
        table = source.read(LIFE_ROLES, heads_lives)
        samples, unit, unused_columns = read_lives(table, source.name, choices, remarks)
        document |= remarks.document() | {"unused_columns": unused_columns}
    else:
        samples, unit = stored_samples(source, failure_mode, remarks, pool=choices.pool), HOURS
    fits = [Fit.of(sample, method, confidence, unit) for sample in _with_any_length(samples, remarks)]

    if planned_cost is None and any(fit.shows_wear for fit in fits):
        remarks.notes.append("For the best age to replace it, give --planned-cost and --failure-cost.")
    summary = fits_listing(fits)
    listings = [summary._replace(note=" ".join([summary.note, *remarks.notes]))]
    fit_documents = []
    warnings = []
    for fit in fits:
        of_which = f": {fit.name}" if len(fits) > 1 else ""
        if fit.trend:
            listings.append(_trend_listing(f"Trend{of_which}", fit.trend))
        replacement = None
        if planned_cost is not None and failure_cost is not None:
            replacement = best_replacement(fit.weibull, planned_cost, failure_cost)
            listings.append(_replacement_listing(f"Best replacement age{of_which}", replacement, unit))
        fit_documents.append(fit.document() | {"replacement": vars(replacement) if replacement else None})
        warnings += [f"{fit.name}: {warning}" if of_which else warning for warning in fit.warnings]
    # No one shape describes several fits, so only a single fit has its figures at the top of the document.
    return AnalysisResult(
        document=(fit_documents[0] if len(fits) == 1 else {}) | document | {"fits": fit_documents},
        listings=listings,
        draw_chart=partial(_chart, fits),
        warnings=warnings + remarks.warnings,
    )


def fits_listing(fits: Sequence[Fit]) -> Listing:
    unit = fits[0].unit if fits else HOURS
    columns = (
        "Of",
        ">Failures",
        ">Censored",
        ">Shape:.3f",
        ">from:.2f",
        ">to:.2f",
        f">Scale {unit}:,.1f",
        ">from:,.0f",
        ">to:,.0f",
        f">B10 {unit}:,.1f",
        "Caution",
    )
    note = "A shape above 1 means wear. B10 is the age by which a tenth have failed."
    if fits:
        note += f" Bounds are two-sided, at {fits[0].confidence:.0%}."
    return Listing("Weibull fits", columns, [_fit_row(fit) for fit in fits], note)


def _with_any_length(samples: list[LifeSample], remarks: SheetRemarks) -> list[LifeSample]:
    """A group with nothing to fit does not stop the others. If no group has anything, the fit says so."""
    usable = []
    for sample in samples:
        if any(life.hours for life in sample.lives):
            usable.append(sample)
        else:
            remarks.warnings.append(f"{sample.name} is not fitted, as none of its lives is longer than 0")
    return usable or samples


def _chart(fits: Sequence[Fit]) -> Markup:
    if len(fits) == 1:
        return fits[0].chart()
    named_fits = [(fit.sample.group or fit.name, fit.lives, fit.weibull) for fit in fits]
    return joint_probability_plot(named_fits, fits[0].unit)


def _trend_of(lives: Sequence[ObservedLife]) -> Trend | None:
    meters_h = list(accumulate(life.hours for life in lives))
    failures_h = [meter_h for meter_h, life in zip(meters_h, lives, strict=True) if life.failed]
    return trend_test(failures_h, end_h=meters_h[-1]) if failures_h else None


def _fit_row(fit: Fit) -> list[object]:
    figures = fit.document()
    return [
        fit.name,
        figures["failures"],
        figures["censored"],
        figures["shape"],
        *(figures["shape_bounds"] or (None, None)),
        figures["scale"],
        *figures["scale_bounds"],
        figures["b10"],
        "; ".join(fit.warnings),
    ]


def _trend_listing(title: str, trend: Trend) -> Listing:
    rows = [
        ("Laplace U", trend.laplace, trend.laplace_p),
        ("Power-law shape", trend.power_law_shape, trend.power_law_p),
    ]
    note = "Lives are taken in the order given. Under 0.05, the rate of failure is not steady."
    return Listing(title, ("Test", ">Value:.3f", ">p:.3f"), rows, note)


def _replacement_listing(title: str, replacement: Replacement | None, unit: str) -> Listing:
    cost = "Cost an hour" if unit == HOURS else f"Cost per {unit.removesuffix('s')}"
    columns = (f">Age {unit}:,.0f", f">{cost}:,.3f", ">Saving:.1%")
    if replacement is None:
        note = "None: the part does not wear out fast enough, so run it to failure."
        return Listing(title, columns, [], note)
    return Listing(title, columns, [(replacement.age_h, replacement.cost_per_h, replacement.saving)])
