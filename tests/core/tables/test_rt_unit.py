"""Minutes or seconds."""

import pytest

from peakbridge.tables.values.rt_unit import rt_scale_warning
from tests.core.tables.reading import read


def run_of(header, end, **options):
    return read(f"{header},a\n100,{end / 10},5\n200,{end},5\n", **options)


@pytest.mark.parametrize(
    ("header", "end", "option", "unit", "warning"),
    [
        ("mz,rt", 20, None, "minutes", None),
        ("mz,rt", 1200, None, "seconds", None),
        ("mz,rt", 0.5, None, "minutes", "guess"),
        ("mz,rt", 900_000, None, "seconds", "guess"),
        ("mz,retention times", 20, None, "minutes", None),
        ("mz,rt", 90, "s", "seconds", None),
        ("mz,RT [min]", 900, "seconds", "seconds", None),
        ("mz,rt", 20, "seconds", "seconds", "implausible"),
        ("mz,RT [min]", 150, None, "minutes", None),
        ("mz,rtsec", 90, None, "seconds", None),
        ("mz,Apex RT (s)", 90, None, "seconds", None),
        ("mz,RT [min]", 1200, None, "minutes", "implausible"),
        ("mz,rt", 180, None, "seconds", 'set `rt_unit` to "minutes"'),
        ("mz,rt", 90, None, "minutes", 'set `rt_unit` to "seconds"'),
        ("mzmed,rtmed", 180, None, "seconds", None),
        ("mzmed,rtmed", 90, None, "seconds", "unusual"),
        ("row m/z,row retention time", 180, None, "minutes", "unusual"),
        ("mzmed,rtmed", 20, None, "minutes", "implausible"),
    ],
)
def test_the_unit_comes_from_option_header_format_or_values(header, end, option, unit, warning):
    table = run_of(header, end, rt_unit=option)
    assert table.summary.rt_unit == unit
    assert (
        table.features.rt[1]
        == table.summary.preview[1].rt
        == end / {"minutes": 1, "seconds": 60}[unit]
    )
    assert [warning in text for text in table.summary.warnings] == ([True] if warning else [])


def test_no_run_in_minutes_starts_after_half_an_hour():
    summary = read("mz,rt,a\n100,45,5\n200,90,5\n").summary
    assert summary.rt_unit == "seconds"
    assert "guess" in summary.warnings[0]


def test_runs_sixty_fold_apart_are_reported():
    short, usual, long = (run_of("mz,rt", end, rt_unit="minutes") for end in (3, 30, 200))
    assert rt_scale_warning([short, usual]) is None
    assert "rt_unit" in rt_scale_warning([usual, short, long])


@pytest.mark.parametrize(
    ("header", "end", "option", "unit"),
    [
        ("mz,RT (h)", 0.5, None, "hours"),
        ("mz,retention_time_ms", 1_800_000, None, "milliseconds"),
        ("mz,RT [msec] apex", 1_800_000, None, "milliseconds"),
        ("mz,rt", 0.5, "h", "hours"),
    ],
)
def test_hours_and_milliseconds_are_converted(header, end, option, unit):
    table = run_of(header, end, rt_unit=option)
    assert (table.summary.rt_unit, table.summary.warnings) == (unit, [])
    assert table.features.rt.tolist() == pytest.approx([3, 30])


@pytest.mark.parametrize("header", ["mz,RT (h)", "mz,RT MS"])
def test_implausible_hours_and_milliseconds_are_reported(header):
    assert "implausible" in run_of(header, 20).summary.warnings[0]
