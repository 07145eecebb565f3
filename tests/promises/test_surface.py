from tests.promises.surface import LIST, surface


def test_the_public_surface_is_the_one_listed():
    """A line may be added, or gain an optional part at its end. Anything else breaks a promise."""
    assert surface() == LIST.read_text().splitlines()
