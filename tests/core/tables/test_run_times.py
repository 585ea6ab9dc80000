import pandas as pd
import pytest

from peakbridge import read_table

pytestmark = pytest.mark.filterwarnings("error")

TABLE = pd.DataFrame({"mz": [100.0], "rt": [5.0], "a": [1.0], "b": [2.0], "c": [3.0]})


def summary_with(columns):
    sheet = pd.DataFrame({"sample": list("abc"), **columns})
    return read_table(TABLE, {"rt_unit": "minutes"}, sample_sheet=sheet).summary


def order_of(summary):
    return [sample.injection_order for sample in summary.samples]


@pytest.mark.parametrize(
    "columns",
    [
        {"Acquired Time": ["2024-03-01 09:00", "2024-02-29 23:10", "2024-03-01 00:00:00"]},
        {"run_date": ["01.03.2024 09:00", "29.02.2024 23:10", "01.03.2024 00:05"]},
        {"Acq. Date-Time": ["3/1/2024 1:00 PM", "2/29/2024 11:10 PM", "3/1/2024 9:05 AM"]},
        {"timestamp": ["2024-10-27T02:10+01:00", "2024-10-27T02:20+02:00", "2024-10-27T00:50Z"]},
        {"date": ["01-Mar-24", "29-Feb-24", "01-Mar-24"], "time": ["13:00", "23:10", "9:05"]},
        {
            "date": pd.to_datetime(["2024-03-01", "2024-02-29", "2024-03-01"]),
            "time": ["13:00", "23:10", "9:05"],
        },
        {"acquired": pd.to_datetime(["2024-03-01 09:00", "2024-02-29 23:10", "2024-03-01 00:05"])},
        {"run order": ["5/5/24 13:00 CET", "5/5/24 11:00 CET", "5/5/24 12:00 CET"]},
    ],
)
def test_a_runs_date_and_time_give_its_order(columns):
    summary = summary_with(columns)
    assert (order_of(summary), summary.warnings) == ([3, 1, 2], [])


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (["03/04/2024 10:00", "04/03/2024 10:00", "03/04/2024 11:00"], "day or the month first"),
        (["13/04/2024 10:00", "04/13/2024 10:00", "03/04/2024 11:00"], "cannot all be read"),
        (["2024-03-01 09:00", "yesterday", "2024-03-01 10:00"], "cannot all be read"),
    ],
)
def test_dates_that_leave_the_order_open_give_none(times, cause):
    summary = summary_with({"acquired": times})
    assert order_of(summary) == [None] * 3
    assert cause in summary.warnings[0]


def test_a_stated_order_wins_and_a_date_alone_gives_none():
    times = ["2024-03-03 09:00", "2024-03-02 09:00", "2024-03-01 09:00"]
    assert order_of(summary_with({"order": [1, 2, 3], "acquired": times})) == [1, 2, 3]
    assert order_of(summary_with({"date": [time[:10] for time in times]})) == [None] * 3
    assert order_of(summary_with({"acquired": [times[0], "NA", times[2]]})) == [2, None, 1]


def test_the_sheets_other_columns_stay_with_the_samples():
    summary = summary_with({"type": "qc", "Weight (mg)": ["1.5", "", "2"], "sex": list("fmf")})
    assert [sample.attributes for sample in summary.samples] == [
        {"Weight (mg)": "1.5", "sex": "f"},
        {"sex": "m"},
        {"Weight (mg)": "2", "sex": "f"},
    ]
