"""What `--state`, a mapping and the site file say that labels mean."""

from collections.abc import Mapping

from pitwatch._site.model import Site
from pitwatch._tables.names import plain

# An empty label in `--state` stands for every unknown one, so a blank cell goes by this name.
BLANK = "(blank)"


class StatedLabels:
    def __init__(self, chosen: Mapping[str, str], site: Site) -> None:
        self.for_unknown = chosen.get("")
        self._coded = {code: meaning.state for code, meaning in site.reasons.items() if meaning.state}
        self._chosen = chosen
        self._labels_by_key = {_key(label): label for label in chosen if label}
        self._used: set[str] = set()

    def names(self, label: str) -> bool:
        """Whether the user has spoken of this label."""
        return _key(label) in self._labels_by_key

    def state_of(self, label: str) -> str | None:
        label = label or BLANK
        written = label if label in self._chosen else self._labels_by_key.get(_key(label))
        if written is None:
            return self._coded.get(label)
        self._used.add(written)
        return self._chosen[written]

    def unused_labels(self) -> list[str]:
        return [label for label in self._chosen if label and label not in self._used]


def _key(label: str) -> str:
    """Case and punctuation are ignored, but the code -1 is not the code 1."""
    return label if label.startswith("-") or not plain(label) else plain(label)
