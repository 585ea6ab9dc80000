"""For a costly test of `api` whose queries other tests already send to both databases."""

import pytest

embedded_only = pytest.mark.parametrize("deployment", ["embedded"], indirect=True)
production_only = pytest.mark.parametrize("deployment", ["production"], indirect=True)
