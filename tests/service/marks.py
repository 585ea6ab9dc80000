"""For a costly test whose queries other tests already send to both databases."""

import pytest

embedded_only = pytest.mark.parametrize("deployment", ["embedded"], indirect=True)
production_only = pytest.mark.parametrize("deployment", ["production"], indirect=True)
postgres_if_long = pytest.mark.parametrize(
    "empty_settings", ["sqlite", pytest.param("postgres", marks=pytest.mark.long)], indirect=True
)
on_sqlite = pytest.mark.parametrize("empty_settings", ["sqlite"], indirect=True)
on_postgres = pytest.mark.parametrize("empty_settings", ["postgres"], indirect=True)
