"""Exports of `pairs` as they come back from a spreadsheet."""

import io

import pytest

import peakbridge
from peakbridge import TableError, TableLimits
from peakbridge.alignment.review.reviewer import Reviewer
from peakbridge.export import export_blocks
from peakbridge.review import Decision, apply_decisions, read_decisions
from peakbridge.review.edited_pairs import decisions_in, read_edits
from tests.support.crowded import match_and_rival, on
from tests.support.scoring import simulated

NOTE = 'Rückstand; "frei", =1+1'


def as_csv(frame, encoding="utf-8", **style):
    return frame.to_csv(index=False, **style).encode(encoding)


def as_workbook(frame):
    file = io.BytesIO()
    frame.to_excel(file, index=False, startrow=2)
    return file.getvalue()


def in_german(frame):
    words = frame.assign(matched=frame["matched"].map({True: "WAHR", False: "FALSCH"}))
    return as_csv(words, "cp1252", sep=";", decimal=",", lineterminator="\r\n")


WAYS_OF_SAVING = {
    "our own": lambda frame: b"".join(export_blocks([frame], "csv")),
    "with a BOM, sorted": lambda frame: as_csv(frame.sort_values("rt_y"), "utf-8-sig"),
    "unicode text": lambda frame: as_csv(frame, "utf-16", sep="\t"),
    "rows as decimals": lambda frame: as_csv(frame.astype({"row_x": float, "matched": int})),
    "few columns": lambda frame: as_csv(frame[["note", "matched", "row_y", "row_x"]]),
    "german": in_german,
    "workbook": as_workbook,
}


def read(content, alignment):
    return read_decisions(io.BytesIO(content), alignment)


def edited(alignment, pair, **cells):
    pairs = alignment.pairs.assign(note="", decision="")
    pairs.loc[pair.name, list(cells)] = list(cells.values())
    return pairs


@pytest.mark.parametrize("way", WAYS_OF_SAVING)
def test_however_it_is_saved_the_edit_is_found(pair, way):
    _, rival = match_and_rival(pair.pairs)
    content = WAYS_OF_SAVING[way](edited(pair, rival, matched=True, note=NOTE))
    assert read(content, pair) == [Decision(**on(rival, note=NOTE))]


@pytest.mark.parametrize(
    ("cells", "action"),
    [
        ({"decision": " Reject "}, "reject"),
        ({"decision": "yes"}, "accept"),
        ({"label": "REMOVE"}, "reject"),
        ({"label": "keep"}, "accept"),
        ({"matched": False}, "reject"),
    ],
)
def test_each_way_to_decide(computed, cells, action):
    match, _ = match_and_rival(computed.pairs)
    content = as_csv(edited(computed, match, **cells))
    assert read(content, computed) == [Decision(**on(match, action))]


@pytest.mark.parametrize("frame", ["pairs", "matches"])
def test_an_unedited_file_is_refused(pair, frame):
    reviewed = apply_decisions(pair, [on(match_and_rival(pair.pairs)[1])])
    with pytest.raises(TableError, match="holds no change"):
        read(as_csv(getattr(reviewed, frame)), reviewed)


@pytest.mark.parametrize(
    ("spoil", "words", "row"),
    [
        (lambda frame: frame.assign(decision=["", "", "maybe"]), "'maybe' in `decision`", 3),
        (lambda frame: frame.assign(row_y=["1", "1,204", "3"]), "plain whole number", 2),
        (lambda frame: frame.assign(row_y=[99_999, 1, 2]), "no candidate pair", 1),
        (lambda frame: frame.drop(columns="row_x"), "no columns `row_x`", None),
        (lambda frame: frame.rename(columns={"score": "Label"}), "Two columns", None),
        (lambda frame: frame.head(0), "holds no change", None),
    ],
)
def test_faults_are_named(pair, spoil, words, row):
    with pytest.raises(TableError, match=words) as refusal:
        read(as_csv(spoil(pair.pairs.head(3))), pair)
    assert refusal.value.row == row


def test_an_export_of_another_run_is_not_taken_for_edits():
    tables = simulated(features=600)[1]
    first = peakbridge.align(tables, {"method": "classic"})
    second = peakbridge.align(tables, {"score": {"B": 60}}, based_on=first)
    with pytest.raises(TableError, match="comes from another"):
        read(as_csv(first.pairs), second)


@pytest.mark.parametrize("edit", [{"label": "REMOVE"}, {"matched": False}, {"decision": "no"}])
def test_reading_a_file_again_never_reverses_its_decision(edit):
    result = peakbridge.align(simulated(features=600)[1])
    content = as_csv(result.matches.head(1).assign(**edit))
    [decision] = read(content, result)
    reviewer = Reviewer.of(result)
    present = reviewer.review([decision]).applied_to(reviewer.pairs)
    edits = read_edits(io.BytesIO(content), TableLimits())
    try:
        again = decisions_in(edits, reviewer, present)
    except TableError as error:
        again = error.code
    assert again in ([decision], "no_decisions")
