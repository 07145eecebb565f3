"""Whether a cause or a remark surely describes a failure.

A part can come off for any number of other reasons, so those cannot be listed. Failures are listed instead.
A word that is missing here costs a question, and never a wrong fit.
"""

import re

from pitwatch._sheets.columns import phrases
from pitwatch._tables.names import plain

_DAMAGE = phrases(
    "wear, worn, fatigue, crack*, leak*, seiz*, burn*, burst, blown, snapped, shear*, torn, tear, cut, bent, "
    "fractur*, ruptur*, punctur*, corro*, erosion, eroded, abrasion, spall*, pitting, pitted, overheat*, "
    "jam*, stuck, noise, noisy, vibration, damage*, fault, faulty, short circuit, contaminat*, collapsed, "
    "desgast*, fadiga, fatiga, trinca*, vazamento, fuga, rotura, roto, rompid*, queimad*, quemad*, travad*, "
    "grieta, fisura, aus, bocor, retak, patah, pecah, macet, terbakar"
)
_PARTS = phrases(
    "bearing*, seal*, gasket*, hose*, pipe*, shaft*, gear*, tooth, teeth, housing, casing, liner*, belt*, "
    "chain*, rope*, pump*, motor*, engine, valve*, cylinder*, piston*, rod, pin, bush*, bolt*, weld*, "
    "spring*, coupling, impeller, winding*, rotor, stator, shell, race, cage, tyre*, tire*, tread, sidewall, "
    "brake*, transmission, turbo*, injector*, sensor*, idler*, roller*, final drive, mechanical, electrical, "
    "hydraulic*, structural, lubrication, rolamento*, rodamiento*, vedacao, sello, eixo, eje, mangueira, "
    "manguera, engrenagem, correia, correa, bomba, mecanic*, eletric*, electric*, hidraulic*"
)
_QUALIFIERS = phrases(
    "a, the, at, in, on, of, and, out, up, de, do, da, del, por, inner, outer, main, oil, water, air, heavy, "
    "severe, excessive, normal, premature, sudden, total, functional, catastrophic"
)
# A figure or a lone letter, as in "1 - Wear" or "Failure (F)", is a code for the words beside it.
_CODE = re.compile(r"\b(?:\w|\w*\d\w*)\b")


def mentions_damage(text: str) -> bool:
    return bool(_DAMAGE.search(plain(text)))


def names_only_damage(text: str) -> bool:
    """Whether the words say what failed or how, and nothing else, as in "bearing" or "leak at seal"."""
    words = plain(text)
    return bool(_DAMAGE.search(words) or _PARTS.search(words)) and not words_beside_damage(words)


def words_beside_damage(words: str) -> str:
    for known in (_DAMAGE, _PARTS, _QUALIFIERS, _CODE):
        words = known.sub("", words)
    return words.strip()


def is_only_a_code(text: str) -> bool:
    """Such as B, 12 or WO-1001."""
    return not _CODE.sub("", re.sub(r"[-_./](?=\d)", "", text)).strip(" -_.,/:#")
