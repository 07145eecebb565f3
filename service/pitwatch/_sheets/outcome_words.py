"""What a header or a cell says about how a life ended. Where the words leave a doubt, the answer is None."""

import re
from collections.abc import Collection
from typing import Literal

from pitwatch._sheets.columns import phrases
from pitwatch._sheets.damage_words import words_beside_damage
from pitwatch._sheets.remarks import is_unfilled
from pitwatch._tables.names import plain

Outcome = Literal["failed", "censored", "left-out"]
OUTCOMES: tuple[Outcome, ...] = ("failed", "censored", "left-out")

_FAILED = phrases(
    "fail*, broke*, breakdown*, corrective, unplanned, unscheduled, dead, died, death, exact, falh*, quebr*, "
    "corretiv*, falla*, fallo*, averia*, correctiv*, rusak, kerusakan, gagal, defaill*, panne, ausfall, "
    "ausgefallen, отказ*"
)
_CENSORED = phrases(
    "cens, censor*, censur*, susp, suspen*, surviv*, running, alive, in service, in use, in operation, "
    "operating, operational, working, pm, preventive, preventative, planned, scheduled, end of test, "
    "end of study, end of observation, sobreviv*, preventiv*, operando, funcionando, em operacao, em uso, "
    "em servico, en servicio, en operacion, en service, in betrieb, zensiert, masih, beroperasi, tersensor"
)
# These may stand beside a word for censoring in a cell. Others leave a doubt, as in "seized while running".
_HARMLESS = phrases(
    "still, is, was, a, at, for, on, in, by, the, end, test, right, unit, part, item, data, removed, "
    "removal, replaced, replacement, changed, change, changeout, out, maintenance, overhaul, ok, ainda, "
    "troca, manutencao, aun, cambio, mantenimiento, jalan, berjalan, baik, bagus, "
    "units, parts, items, did, has, yet, found, repair, work"
)
_NEGATION = phrases("not, no, non, never, without, nao, sem, sin, tidak, belum, pas, nicht, kein")
_NEGATED_WORDS = {"unfailed": "not failed", "uncensored": "not censored", "nonfailure": "not failure"}
# In a cell, these name an outcome only if the column is known to hold outcomes.
_SHORT_LABELS: dict[str, Outcome] = {
    **dict.fromkeys(("f", "action", "event", "complete"), "failed"),
    **dict.fromkeys(("s", "c", "end", "right", "rc", "ok", "good", "active", "none", "nil", "+"), "censored"),
    **dict.fromkeys(("pass", "passed", "nenhum", "nenhuma", "ninguno", "ninguna", "tidak ada"), "censored"),
}
_YES = {"1", "true", "yes", "y", "x", "✓", "✔", "sim", "si", "ya", "ja", "oui", "verdadeiro", "verdadero"}
_NO = {"0", "false", "no", "n", "nao", "tidak", "nein", "non", "falso"}
# Each of these letters has another meaning in another pair. The first of a pair means yes.
_LETTER_PAIRS = (("t", "f"), ("v", "f"), ("s", "n"), ("y", "t"), ("j", "n"), ("o", "n"))
# In a header, these words do not change what a yes below it means.
_FILLERS = phrases(
    "is, was, has, did, it, still, at, end, the, right, flag, indicator, ind, status, code, unit, part, "
    "item, component, observed, data, yes, no, y, n, s, true, false, 0, 1, ainda, sim, nao"
)
_EVENT_HEADERS = phrases("event, delta, evento, observed")
_STATUS_HEADERS = phrases("status, state")
_LEGEND = re.compile(r"(\w+) ?[=:] ?([^=:,;/()\[\]]+?)(?= ?[,;/)\]]| \w+ ?[=:]|$)")

OUTCOME_HEADERS = phrases(
    "status, state, event*, outcome, result*, reason, removal, removed, condition, disposition, delta, f s, "
    "s f, f c, estado, situacao, condicao, condicion, motivo, kondisi, alasan, etat"
)
MODE_HEADERS = phrases("mode, modo, cause, causa, mechanism, damage, defect, fault, penyebab")
LEFT_CENSORING_HEADERS = re.compile(
    r"\b(left|start|entry|esquerda|izquierda)\b.*\bcens|\bcens.*\b(left|start|entry|esquerda|izquierda)\b|trunc"
)


def label_of(text: str) -> str:
    """Cells that differ only in case, accents or punctuation share a label, as do 1 and 1.0."""
    if re.fullmatch(r"[+-]?\d+([.,]\d+)?", text):
        return re.sub(r"[.,]0+$", "", text)
    return plain(text) or text


def outcome_named(text: str) -> Outcome | None:
    """The outcome that these words name wherever they stand, as "removed for PM" or "not failed" do."""
    words = _spelt_out(text)
    failed = _FAILED.search(words)
    censored = _CENSORED.search(words)
    named = failed or censored
    if not named or (failed and censored) or re.search(r"\b(left|interval)\b.*\bcens", words):
        return None
    if not _NEGATION.search(words, 0, named.start()):
        return "failed" if failed else "censored"
    # A part that is "not running" or "not in service" may have failed or may be a spare.
    return "censored" if failed else "failed" if named[0].startswith("cens") else None


def _spelt_out(text: str) -> str:
    return " ".join(_NEGATED_WORDS.get(word, word) for word in plain(text).split())


def outcome_in_cell(text: str) -> Outcome | None:
    """A word that is not known may turn the sense, as in "removed before failure" or "other part failed"."""
    outcome = outcome_named(text)
    if not outcome:
        return None
    words = _spelt_out(text)
    is_plain_failure = outcome == "failed" and not _CENSORED.search(words)
    for known in (_FAILED, _CENSORED, _HARMLESS):
        words = known.sub("", words)
    other_words = words_beside_damage(words) if is_plain_failure else _NEGATION.sub("", words).strip()
    return None if other_words else outcome


def heads_lives(text: str) -> bool:
    """Whether a text that stands alone in its row, such as "Suspensions", may head a list of lives."""
    return bool(outcome_named(text))


def mentions_outcome(header: str) -> bool:
    words = plain(header)
    return bool(outcome_named(header) or _FAILED.search(words) or _CENSORED.search(words))


def short_label_outcome(label: str) -> Outcome | None:
    return _SHORT_LABELS.get(label)


def yes_or_no(labels: Collection[str]) -> dict[str, bool]:
    """The labels that mean yes or no. Beside nothing but yes, a blank means no."""
    filled = {label for label in labels if label in _YES or not is_unfilled(label)}
    for yes, no in _LETTER_PAIRS:
        if filled == {yes, no}:
            return {yes: True, no: False}
    answers = {label: label in _YES for label in filled if label in _YES or label in _NO}
    if len(answers) < len(filled) and len(set(answers.values())) < 2:
        # A 1 beside a 2 is a code, and does not mean yes.
        return {label: yes for label, yes in answers.items() if not label.isdigit()}
    if answers and all(answers.values()):
        answers |= {label: False for label in labels if label in ("", "-")}
    return answers


def meaning_of_yes(header: str) -> Outcome | None:
    """The header must say nothing else: a yes under "Repeat failure" does not tell how a life ended."""
    words = plain(re.sub(r"[(\[].*?[)\]]", "", header))
    other_words = words
    for known in (_FAILED, _CENSORED, _EVENT_HEADERS, _NEGATION, _FILLERS):
        other_words = known.sub("", other_words)
    if set(other_words.split()) - _NEGATED_WORDS.keys():
        return None
    if mentions_outcome(words):
        return outcome_named(words)
    return "failed" if _EVENT_HEADERS.search(words) or _STATUS_HEADERS.fullmatch(words) else None


def rests_on_custom(header: str) -> bool:
    """Under these headers, some statistics packages write 1 for a failure and others write 0."""
    return plain(header) in ("status", "state", "cens", "censor", "censoring", "censura")


def legend_in(header: str) -> dict[str, Outcome]:
    """The codes that a header explains, as in "Status (1 = failed, 2 = suspended)" or "Censored (1 = no)"."""
    legend: dict[str, Outcome] = {}
    for code, meaning in _LEGEND.findall(header):
        outcome = outcome_named(meaning)
        yes_means = meaning_of_yes(header)
        if not outcome and yes_means and plain(meaning) in _YES | _NO:
            outcome = yes_means if plain(meaning) in _YES else opposite(yes_means)
        if outcome:
            legend[label_of(code)] = outcome
    return legend


def opposite(outcome: Outcome) -> Outcome:
    return "censored" if outcome == "failed" else "failed"
