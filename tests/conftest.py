import pytest
from hypothesis import settings

from sampler_core._solver import fallback

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _no_falling_back():
    """Otherwise a program that does not compile would pass every test, on NumPy."""

    def fail(cause):
        raise AssertionError(f"The compiled back end failed: {cause}")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fallback, "give_up", fail)
        yield
