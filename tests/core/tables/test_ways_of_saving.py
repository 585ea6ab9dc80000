"""However a table was saved, it reads as the clean one does."""

import csv
import gzip
import hashlib
import io
import random
import zipfile
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
import pytest

from peakbridge.tables.grids import delimited
from peakbridge.tables.read import read_table
from tests.core.tables.reading import UNFILTERED, read, refusal, warnings_of

NAMES = ["Créatine", '(+)-catechin, "free"', "a;b|c", "5'-AMP", "two\nlines", "", "serine"]
HEADER = ["feature", "name", "mz", "rt", "Müller 1", "S2", "3"]


def clean_rows(chance):
    def abundance():
        return round(10 ** chance.uniform(0, 8), chance.choice([0, 2, 3]))

    return [
        [
            *(f"FT{number}", chance.choice(NAMES)),
            *(
                round(chance.uniform(60, 1500), chance.choice([3, 4])),
                round(chance.uniform(1, 30), 3),
            ),
            *(None if number > 1 and chance.random() < 0.2 else abundance() for _ in range(3)),
        ]
        for number in range(1, chance.choice([3, 12, 250]))
    ]


@dataclass
class Habit:
    """One way of saving, drawn at random."""

    chance: random.Random

    def __post_init__(self):
        pick = self.chance.choice
        self.delimiter = pick(",,;\t|")
        self.decimal = pick("..,")
        self.thousands = pick(["", "", "," if self.decimal == "." else ".", "'", "\u00a0"])
        self.missing = pick(["", "NA", "N/A", "null", "#N/A", "NaN", "-"])
        self.padding = pick(["", "", " "])
        self.case = pick([str, str.upper, str.title])
        self.trailing = [""] * pick([0, 0, 1, 3])
        self.line_end = pick(["\n", "\r\n", "\r"])
        self.quoting = pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        self.encoding = pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
        self.title = pick([[], [], [["Run 7, plasma; m/z and RT"], []], [["Operator", "JS"]]])
        self.header_is_short = pick([False, False, True])
        self.pack = pick([bytes, bytes, gzip.compress, zipped])

    def cell(self, value):
        if isinstance(value, float):
            marks = {ord(","): self.thousands, ord("."): self.decimal}
            value = f"{value:,}".removesuffix(".0").translate(marks)
        return self.padding + (self.missing if value is None else value) + self.padding

    def save(self, rows):
        header = [*map(self.case, HEADER[:4]), *HEADER[4:]][self.header_is_short :]
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, quoting=self.quoting)
        lines = list(self.title)
        for row in [header, *rows]:
            lines.append([self.cell(value) for value in row] + self.trailing)
            if self.chance.random() < 0.03:
                lines.append([""] * self.chance.choice([0, 3, 7]))
        writer.writerows(lines)
        return self.pack(text.getvalue().replace("\r\n", self.line_end).encode(self.encoding))


def zipped(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    return file.getvalue()


def workbook_of(**sheets):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(file)
    return file.getvalue()


def assert_holds(table, rows):
    keys, names, mz, rt, *samples = zip(*rows, strict=True)
    features = table.features
    assert features.row.tolist() == list(range(1, len(rows) + 1))
    assert (tuple(features.key), tuple(features.id)) == (keys, names)
    assert (tuple(features.mz), tuple(features.rt)) == (mz, rt)
    assert table.sample_names == HEADER[4:]
    np.testing.assert_array_equal(table.abundances, np.array(samples, dtype=float).T)
    assert warnings_of(table) == []


@pytest.mark.parametrize("seed", range(120))
def test_text_saved_in_any_way(seed, monkeypatch):
    chance = random.Random(seed)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", chance.choice([300, 5000, 1 << 20]))
    rows = clean_rows(chance)
    assert_holds(read(Habit(chance).save(rows), **UNFILTERED), rows)


@pytest.mark.parametrize("seed", range(6))
def test_workbooks_parquet_and_data_frames(seed):
    rows = clean_rows(random.Random(seed))
    frame = pd.DataFrame(rows, columns=HEADER)
    offset = [[None, *row] for row in (["A title"], [], HEADER, *rows)]
    for content in (
        workbook_of(Sheet=[HEADER, *rows]),
        gzip.compress(workbook_of(Notes=[["Read me"]], Empty=[], Data=offset)),
        frame.to_parquet(),
        frame.set_index("feature").rename_axis(None).to_parquet(),
    ):
        assert_holds(read(content, **UNFILTERED), rows)
    assert_holds(read_table(frame, UNFILTERED), rows)


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_rows_changes_nothing_but_their_numbers(seed):
    chance = np.random.default_rng(seed)
    frame = pd.DataFrame(chance.lognormal(size=(400, 4)), columns=list("abcd"))
    frame = frame.mask(chance.random(frame.shape) < 0.2).assign(
        mz=chance.uniform(100, 100.1, 400),
        rt=chance.uniform(1, 2, 400),
        id=[f"n{n}" for n in range(400)],
    )
    options = {"duplicate": {"resolve": "merge", "weighted": True}}
    first, second = (
        read_table(each, options)
        .features.to_frame()
        .drop(columns="row")
        .set_index("id")
        .sort_index()
        for each in (frame, frame.sample(frac=1, random_state=seed))
    )
    assert len(first) < 300
    pd.testing.assert_frame_equal(first, second, rtol=1e-14)


def test_rs_default_of_spaces_and_row_names():
    table = read('"mz" "rt" "sample 1"\n"FT1" 100.5 1.5 7\n"FT2" 200.5 2.5 8\n')
    assert (table.features.key.tolist(), table.sample_names) == (["FT1", "FT2"], ["sample 1"])


def test_a_sheet_is_chosen_by_name_or_number_and_a_choice_is_reported():
    header = ["mz", "rt", "a"]
    content = workbook_of(
        Notes=[["hello"]], Pos=[header, [100.5, 1, 5]], Neg=[header, [98.5, 1, 5]]
    )
    first = read(content)
    assert first.summary.sheet == "Pos"
    assert "'Neg'" in warnings_of(first)[0]
    for sheet in ("Neg", "neg", 3):
        table = read(content, sheet=sheet)
        assert (table.features.mz.tolist(), warnings_of(table)) == ([98.5], [])
    assert "'Notes', 'Pos', 'Neg'" in str(refusal(content, sheet="Other"))


def test_another_code_page_is_doubted_and_can_be_named():
    name = "глицин"
    content = f"id,mz,rt,a\n{name},100,1,5\n".encode("cp1251")
    assert "`encoding`" in warnings_of(read(content))[0]
    assert read(content, encoding="cp1251").features.id.tolist() == [name]


def test_the_decimal_mark_can_be_named_where_nothing_shows_it():
    text = "mz;rt;a\n100;1;1,250\n"
    assert read(text).features.abundance.tolist() == [1250]
    assert read(text, decimal=",").features.abundance.tolist() == [1.25]


def test_a_cell_may_hold_a_long_spectrum():
    assert len(read(f"mz\trt\tspectrum\ta\n100\t1\t{'71.9:175 ' * 30_000}\t5\n").features) == 1


def test_a_path_gives_the_name_and_a_stream_need_not_seek(tmp_path):
    class Stream(io.BytesIO):
        def seekable(self):
            return False

    content = gzip.compress(b"mz,rt,a\n100,1,5\n")
    (tmp_path / "run.1.csv.gz").write_bytes(content)
    summary = read_table(tmp_path / "run.1.csv.gz").summary
    assert (summary.name, summary.sha256) == ("run.1", hashlib.sha256(content).hexdigest())
    assert read_table(Stream(content), name="run.1").summary == summary
