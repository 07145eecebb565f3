"""Matching what people call things to what they are."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

# For each role, its usual names between commas, the surest first. One that starts with = must be the whole.
Roles = Mapping[str, str]


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower-case words without accents or punctuation: `Início_Parada` is `inicio parada`."""
    letters = "".join(
        it for it in unicodedata.normalize("NFKD", text) if unicodedata.category(it) not in ("Mn", "Cf")
    )
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", letters).casefold()))


def match_roles(headers: Sequence[str], roles: Roles) -> dict[str, int]:
    """A column for each role that has one. Whole names go first, then names found within a header."""
    wholes = [plain(re.sub(r"[(\[].*?[)\]]", "", header)) for header in headers]
    offers = []
    for place, (role, names) in enumerate(roles.items()):
        for order, name in enumerate(f"={plain(role)}, {names}".split(", ")):
            bare = name.lstrip("=")
            for column, whole in enumerate(wholes):
                if bare and bare.replace(" ", "") == whole.replace(" ", ""):
                    offers.append((0, order, place, column, role))
                elif bare and bare == name and f" {name} " in f" {whole} ":
                    offers.append((1, order, place, column, role))
    found: dict[str, int] = {}
    for *_, column, role in sorted(offers):
        if role not in found and column not in found.values():
            found[role] = column
    return found
