"""The ranking of what is said of a sample's role, and the doubts about it."""

import numpy as np
import pandas as pd
import pytest

from peakbridge import harmonize, read_table
from peakbridge.quality.samples.pool_likeness import unlike_pools
from peakbridge.quality.samples.roles import Roles, SampleRoles
from peakbridge.tables.summary import Sample
from tests.support.drifting_runs import drifting_run

pytestmark = pytest.mark.filterwarnings("error")
OTHERS = [{"sample": "QC_9", "type": "QC"}, *({"sample": f"P{n}"} for n in range(4))]


def roles_of(*lines, **given):
    sheet = pd.DataFrame([*lines, *OTHERS])
    table = pd.DataFrame({"mz": [100.0], "rt": [2.0], **dict.fromkeys(sheet["sample"], 5.0)})
    return Roles.of(read_table(table, sample_sheet=sheet).summary.samples, SampleRoles(**given))


@pytest.mark.parametrize(
    ("role", "names"),
    [
        ("blank", "ProcessBlank1 procblank_2 BlankExtraction BLANKA ExtrBlk QC_blank Solvent.mzML"),
        ("qc", "PooledQC1 qcpool_2 SampleQC03 QCA plasmaPool \uff31\uff23_1 0131_qc12_pos.mzML"),
        ("ignore", "QC_cond1 condQC2 QC_MSMS_1 pool-ddMS2 QC_iDDA3 Conditioning_4 SST1 wash_02"),
        ("held_out", "NIST_1 LTR02 QC_SRM1950"),
        ("dilution", "QC_dil_4 dQC2"),
        ("study", "Liverpool_3 Blankenburg blanket AQCT12 cond1_rep2 nasal_wash_1 S1_MS2 std_1"),
    ],
)
def test_the_words_in_names(role, names):
    found = {name: roles_of({"sample": name}).assigned[0] for name in names.split()}
    assert found == dict.fromkeys(found, role)


@pytest.mark.parametrize(
    ("line", "role", "source"),
    [
        ({"type": "sample", "class": "QC"}, "study", "type"),
        ({"type": "Unknown", "class": "QC"}, "qc", "class"),
        ({"type": "Unknown", "sample": "Blank_1"}, "blank", "name"),
        ({"type": "plasma", "Description": "pooled QC"}, "qc", "sheet: Description"),
        ({"is_blank": "TRUE"}, "blank", "sheet: is_blank"),
        ({"comment": "rerun after QC failed"}, "study", "default"),
        ({"pooled sample": "not pooled"}, "study", "default"),
        ({"type": "QC", "comment": "conditioning"}, "ignore", "sheet: comment"),
        ({"type": "QC", "method": "C:\\hilic_ddMS2.meth"}, "ignore", "sheet: method"),
        ({"type": "QC", "sample": "NIST_1"}, "held_out", "name"),
        ({"type": "QC", "sample": "NIST_1", "material": "SRM"}, "qc", "type"),
        ({"type": "held_out"}, "held_out", "type"),
        ({"type": "held out"}, "held_out", "type"),
        ({"type": "ignore"}, "ignore", "type"),
        ({"type": "excluded QC"}, "ignore", "type"),
        ({"type": "Reference"}, "held_out", "type"),
    ],
)
def test_the_most_trusted_source_decides(line, role, source):
    roles = roles_of({"sample": "x"} | line)
    assert (roles.assigned[0], roles.sources[0], roles.doubts) == (role, source, [])


def test_a_sample_that_was_stored_without_sources_keeps_the_role_of_its_class():
    stored = [
        Sample(name="a", column="a", sample_type="Sample", sample_class="Blank"),
        Sample(name="b", column="b", sample_type="QC"),
    ]
    assert Roles.of(stored, SampleRoles()).assigned.tolist() == ["blank", "qc"]


def test_a_word_that_describes_the_whole_run_says_nothing():
    lines = [{"sample": f"{name}_DDA", "study": "QC test"} for name in ["QC_1", *"abcdefg"]]
    assert roles_of(*lines).assigned[:8].tolist() == ["qc"] + ["study"] * 7
    pooled = roles_of(*({"sample": f"pool{n}", "type": "sample"} for n in range(8)))
    assert (set(pooled.assigned[:8]), pooled.doubts) == ({"study"}, [])


@pytest.mark.parametrize(
    ("name", "kind", "role"),
    [("QC_1", "sample", "study"), ("Blank_1", "QC", "qc"), ("Pool_1", "blank", "blank")],
)
def test_a_type_that_disagrees_with_the_name_wins_but_is_doubted_until_confirmed(name, kind, role):
    roles = roles_of({"sample": name, "type": kind})
    (doubt,) = roles.doubts
    assert (doubt.code, f"{name} ({role})" in doubt.message) == ("roles_disputed", True)
    assert roles_of({"sample": name, "type": kind}, **{role: [name]}).doubts == []


def test_a_qc_by_name_in_a_study_class_is_doubted():
    classes = {"QC_1": "case", "QC_2": "QC", "a": "case"}
    (doubt,) = roles_of(*({"sample": name, "class": own} for name, own in classes.items())).doubts
    assert "QC_1 (qc)." in doubt.message


def test_a_disputed_role_makes_a_study_doubtful():
    run = drifting_run(batches=1)
    run.sheet.loc[3, "sample"] = "Blank_1"
    tables = [read_table(run.frame(), {"rt_unit": "minutes"}, sample_sheet=run.sheet)]
    assert {reason.code for reason in harmonize(tables).quality.reasons} == {"roles_disputed"}
    confirmed = {"correction": {"samples": {"study": ["Blank_1"]}}}
    assert harmonize(tables, confirmed).verdict == "good"


def test_pools_must_look_alike_despite_drift():
    run = drifting_run()
    roles = Roles.of(run.table().summary.samples, SampleRoles())
    pools = [np.flatnonzero(~run.is_study)]
    assert unlike_pools(run.values, roles, pools) == []
    run.values[:, pools[0]] *= np.random.default_rng(0).lognormal(0, 0.3, (80, len(pools[0])))
    (doubt,) = unlike_pools(run.values, roles, pools)
    assert (doubt.code, "inj000" in doubt.message) == ("pools_unlike", True)
