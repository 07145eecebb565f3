"""The Pitwatch central service. `pitwatch.methods` is its public library; the rest is private."""

from pitwatch_edge import __version__

__all__ = ["InputError", "__version__"]


class InputError(ValueError):
    """Something that a user gave cannot be used. The message names the cause and the place."""
