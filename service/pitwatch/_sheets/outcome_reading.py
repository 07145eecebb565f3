"""One column, read as if it told how each life ended."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property

from pitwatch._sheets import outcome_words as words
from pitwatch._sheets.columns import (
    CIRCUMSTANCE_HEADERS,
    MACHINE_HEADERS,
    NOTE_HEADERS,
    SERIAL_HEADERS,
    SheetColumn,
    phrases,
)
from pitwatch._sheets.damage_words import is_only_a_code, mentions_damage, names_only_damage
from pitwatch._sheets.life_groups import KIND_HEADERS
from pitwatch._sheets.life_units import unit_in_header
from pitwatch._sheets.outcome_words import Outcome
from pitwatch._sheets.remarks import is_unfilled
from pitwatch._tables.names import plain

# In `--outcome`, this stands for every value whose meaning is not otherwise known.
OTHERS = "others"
FEW_LABELS = 6
# If more of the rows than this are unfilled, a blank may well have a meaning.
_MOST_UNFILLED_SHARE = 0.2
# Other numbers than these are amounts.
_NUMERIC_CODES = {"", "-1", "0", "1", "2", "3"}
_END_HEADERS = phrases("removed, removal, replaced, retirada, remocao")
_SORT_HEADERS = phrases("type, code, kind, category, tipo, jenis")


class OutcomeReading:
    """`outcomes` holds the meaning of each label that has one beyond doubt.

    `stated` is what the user has said of labels. `yes_means` is given if the user has chosen this column.
    With `trusts_modes`, any name under a header such as "Failure mode" is taken for a failure.
    """

    def __init__(
        self,
        column: SheetColumn,
        stated: Mapping[str, Outcome],
        yes_means: Outcome | None = None,
        *,
        trusts_modes: bool = False,
    ) -> None:
        self.column = column
        self._trusts_modes = trusts_modes
        self.is_chosen = yes_means is not None
        self._yes_means = yes_means or words.meaning_of_yes(column.header)
        self.label_by_text = {text: words.label_of(text) for text in column.counts}
        self.rows_by_label: Counter[str] = Counter()
        self.text_by_label: dict[str, str] = {}
        for text, label in self.label_by_text.items():
            self.rows_by_label[label] += column.counts[text]
            self.text_by_label.setdefault(label, text)
        self._filled = [label for label in self.rows_by_label if not is_unfilled(label)]
        self.outcomes = self._evident_outcomes()
        self.outcomes |= {label: stated[label] for label in self.rows_by_label if label in stated}
        self._is_stated = any(label in stated for label in self.rows_by_label)
        self._leave_out_stray_blanks()
        if OTHERS in stated and self.is_candidate:
            self._is_stated = True
            self.outcomes |= dict.fromkeys(self.unknown, stated[OTHERS])

    @property
    def unknown(self) -> list[str]:
        return [label for label in self.rows_by_label if label not in self.outcomes]

    @property
    def by_row(self) -> list[Outcome]:
        by_text = {text: self.outcomes[label] for text, label in self.label_by_text.items()}
        return [by_text[text] for text in self.column.texts]

    @cached_property
    def is_about_outcomes(self) -> bool:
        """Whether the header alone says that the column tells how lives ended."""
        column = self.column
        if self.is_chosen or self._yes_means or words.legend_in(column.header):
            return True
        is_related = column.says(words.OUTCOME_HEADERS) or words.mentions_outcome(column.header)
        return is_related and not column.says(NOTE_HEADERS, SERIAL_HEADERS, CIRCUMSTANCE_HEADERS)

    @property
    def is_candidate(self) -> bool:
        """Whether to pass over this column might be to take censored lives for failures."""
        column = self.column
        labels = self.rows_by_label
        if self.is_chosen or self._is_a_flag:
            return True
        if self.is_descriptive:
            return self._may_describe_survivors
        if not self.unknown:
            return True
        if column.says(KIND_HEADERS) and not self.is_about_outcomes:
            return False
        if self.hints_at_censoring or self.is_filled_at_the_end:
            return True
        if column.holds_figures:
            are_codes = labels.keys() <= _NUMERIC_CODES and not unit_in_header(column.header)
            if self.is_about_outcomes:
                return are_codes or (column.repeats and len(labels) <= FEW_LABELS)
            return are_codes and column.repeats and len(labels) > 1 and not self._is_explained
        if self.is_about_outcomes:
            return True
        if self._is_explained or column.holds_numbered_names or not column.repeats or len(labels) < 2:
            return False
        return bool(self.outcomes) or len(labels) <= FEW_LABELS

    @cached_property
    def is_descriptive(self) -> bool:
        """Whether the column holds modes, causes or remarks, which say how lives ended only in passing."""
        column = self.column
        if self._names_modes:
            return True
        if self.is_about_outcomes or column.says(KIND_HEADERS):
            return False
        return column.says(NOTE_HEADERS) or (
            not self._is_explained and any(map(mentions_damage, self._filled))
        )

    @property
    def _may_describe_survivors(self) -> bool:
        """A column that describes only failures is no evidence that nothing was censored."""
        if self.hints_at_censoring or self._is_stated:
            return True
        if len(self.rows_by_label) < 2:
            return False
        if self._names_modes:
            return bool(self.unknown)
        # Most rows need no remark, so a blank says nothing, unless the only remark is a bare "failed".
        if len(self._filled) == 1 and " " not in self._filled[0] and words.outcome_named(self._filled[0]):
            return True
        texts = (self.text_by_label[label] for label in self.unknown if not is_unfilled(label))
        return not all(map(is_only_a_code, texts))

    @property
    def is_filled_at_the_end(self) -> bool:
        """A column such as "Failure date" or "Date removed" is blank for a part that is still running."""
        column = self.column
        is_related = column.says(_END_HEADERS) or words.outcome_named(column.header) == "failed"
        has_blanks = 0 < len(self._filled) < len(self.rows_by_label)
        return (
            is_related and has_blanks and all(label[0].isdigit() and len(label) > 1 for label in self._filled)
        )

    @property
    def _is_a_flag(self) -> bool:
        """Yes and no, or one mark and blanks, may tell of censoring under any header."""
        labels = self.rows_by_label.keys()
        if len(labels) != 2 or labels == {"n", "s"} or unit_in_header(self.column.header):
            return False
        return words.yes_or_no(labels).keys() == labels or labels in ({"", "f"}, {"", "s"})

    @property
    def hints_at_censoring(self) -> bool:
        return "censored" in self.outcomes.values() or bool(self.hinting_labels)

    @property
    def hinting_labels(self) -> list[str]:
        """The labels that speak of censoring, but among other words."""
        return [label for label in self.unknown if words.outcome_named(label) == "censored"]

    @property
    def _is_explained(self) -> bool:
        return self.column.says(MACHINE_HEADERS, SERIAL_HEADERS, NOTE_HEADERS, CIRCUMSTANCE_HEADERS)

    @cached_property
    def _names_modes(self) -> bool:
        """Whether the cells tell what failed or how, as under "Failure", "Cause" or "Failed component"."""
        column = self.column
        if column.holds_figures and len(self._filled) <= 2:
            return False
        is_bare_noun = plain(column.header) in ("failure", "falha", "falla", "kerusakan")
        if is_bare_noun and len(self.rows_by_label) == 2 and not any(map(self._is_known_word, self._filled)):
            # These may be the words for yes and no in another language.
            return False
        is_sort = column.says(_SORT_HEADERS, KIND_HEADERS) and words.outcome_named(column.header) == "failed"
        if not (is_sort or column.says(words.MODE_HEADERS) or (is_bare_noun and not column.holds_figures)):
            return False
        answers = words.yes_or_no(self._filled)
        return any(label not in answers and not self._is_known_word(label) for label in self._filled)

    def _is_known_word(self, label: str) -> bool:
        return bool(words.outcome_named(label) or words.short_label_outcome(label))

    def _evident_outcomes(self) -> dict[str, Outcome]:
        labels = self.rows_by_label
        outcomes = {label: named for label in self._filled if (named := words.outcome_in_cell(label))}
        answers = words.yes_or_no(labels)
        if self._yes_means:
            no_means = words.opposite(self._yes_means)
            outcomes |= {label: self._yes_means if yes else no_means for label, yes in answers.items()}
        letters = {label for label in self._filled if len(label) == 1 and label.isalpha()}
        # Among other letters, as in A, B and C, these three are only codes.
        codes = set() if letters <= {"f", "s", "c"} else letters
        if self._trusts_short_labels(outcomes):
            for label in labels.keys() - answers.keys() - codes:
                if short := words.short_label_outcome(label):
                    outcomes[label] = short
        if self.is_descriptive or (self.is_chosen and not self.column.says(words.OUTCOME_HEADERS)):
            for label in filter(names_only_damage, self._filled):
                outcomes.setdefault(label, "failed")
        if self._names_modes:
            return self._with_modes(outcomes, codes)
        is_marked = len(labels) == 2 and list(outcomes.values()) == [self._yes_means]
        if self._yes_means and is_marked and words.mentions_outcome(self.column.header):
            # Under "Suspended", an S marks what the header says, so a blank is the opposite.
            outcomes |= {label: words.opposite(self._yes_means) for label in labels if label == ""}
        legend = words.legend_in(self.column.header)
        if len(legend) == 1 and len(labels) == 2 and legend.keys() <= labels.keys():
            (explained,) = legend.values()
            outcomes |= dict.fromkeys(labels, words.opposite(explained))
        return outcomes | {label: legend[label] for label in labels if label in legend}

    def _trusts_short_labels(self, named: Mapping[str, Outcome]) -> bool:
        """An F could mean front, and an S small, unless the header or the other cells say otherwise."""
        if self.is_about_outcomes or self._names_modes or set(self._filled) == {"f", "s"}:
            return True
        if self._is_explained:
            return False
        return "failed" in named.values() or set(self._filled) == {"f", "c"}

    def _with_modes(self, named: dict[str, Outcome], codes: set[str]) -> dict[str, Outcome]:
        """The code of a mode is a failure. But a suspension may be a part of a truck, or a censored life."""
        are_failure_codes = words.outcome_named(self.column.header) == "failed"
        modes = [
            label
            for label in self._filled
            if words.outcome_named(label) != "censored"
            and (self._trusts_modes or (are_failure_codes and is_only_a_code(self.text_by_label[label])))
        ]
        outcomes: dict[str, Outcome] = dict.fromkeys(modes, "failed")
        outcomes |= named
        for label in {"suspension", "suspensao", "s", "c", "0"} - codes:
            outcomes.pop(label, None)
        return outcomes

    def _leave_out_stray_blanks(self) -> None:
        """A blank has no meaning of its own if it is rare, and both outcomes are written out elsewhere."""
        unfilled = [label for label in self.unknown if is_unfilled(label)]
        rows = sum(self.rows_by_label[label] for label in unfilled)
        is_rare = rows <= max(1, _MOST_UNFILLED_SHARE * len(self.column.texts))
        if is_rare and {"failed", "censored"} <= set(self.outcomes.values()):
            self.outcomes |= dict.fromkeys(unfilled, "left-out")

    def describe(self) -> str:
        parts = []
        for outcome, meaning in (("failed", "a failure"), ("censored", "censored")):
            texts = [text for label, text in self.text_by_label.items() if self.outcomes[label] == outcome]
            shown = ", ".join(repr(text[:40]) if text else "a blank" for text in texts[:FEW_LABELS])
            if texts:
                parts.append(f"{shown}{' or the like' if len(texts) > FEW_LABELS else ''} is {meaning}")
        return f"In {self.column.title}, {' and '.join(parts)}."
