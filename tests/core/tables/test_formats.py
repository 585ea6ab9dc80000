"""Each program's layout in small, with the traps of its versions.

Every table holds two features: serine, m/z 106.05 at 1.5 min, with 700 and 900 in the two
samples; and an unnamed one at 10 min.
"""

import pandas as pd
import pytest

from peakbridge.tables.read import read_table
from tests.core.tables.reading import file_of, read, refusal, warnings_of


def tabs(text):
    return text.replace(",", "\t")


MSDIAL = """\
Alignment ID,Average Rt(min),Average Mz,Metabolite name,Adduct,Fill %,{},MS/MS spectrum,A,B{}
0,1.5,106.05,serine,[M+H]+,1,0.9,60:5,700,900{}
1,10,200.1,Unknown,[M+H]+,1,0.2,,10,20{}
"""
SUMMARIES = (",wt,wt", ",800,141", ",15,7")
PROGENESIS = """\
Compound,Neutral mass (Da),m/z,Retention time (min),Anova (p),A,B,A,B,Accepted Description,Score
1.50_105.0426n,105.0426,106.05,1.5,0.1,700,900,70,90,serine,40
10.00_200.1000m/z,,200.1,10,0.5,10,20,1,2,,
"""
MZTAB = """\
COM,made by hand
MTD,mzTab-version,2.0.0-M
MTD,software[1],{}
MTD,ms_run[2]-location,file:///D:/My%20Data/B.mzML
MTD,assay[1],A
MTD,assay[2]-ms_run_ref,ms_run[2]
SMH,SML_ID,SMF_ID_REFS,chemical_name,abundance_assay[1],abundance_assay[2]
SML,1,9 | 5,serine,1,1
SFH,SMF_ID,exp_mass_to_charge,charge,retention_time_in_seconds,abundance_assay[1],abundance_assay[2]
SMF,5,106.05,1,{},700,900
SMF,6,200.1,1,{},10,20
"""
MWTAB = """\
#METABOLOMICS WORKBENCH STUDY_ID:ST000000 ANALYSIS_ID:AN000000
VERSION             ,1
#MS_METABOLITE_DATA
MS_METABOLITE_DATA:UNITS,Peak area
MS_METABOLITE_DATA_START
Samples,A,B
Factors,Diet:low,Diet:high
serine,700,900
unknown_2,10
MS_METABOLITE_DATA_END
#METABOLITES
METABOLITES_START
metabolite_name,moverz_quant,ri,ri_type,pubchem_id
unknown_2,200.1,10
serine,106.05,1.5,RT,5951
METABOLITES_END
#END
"""
TABLES = {
    "xcms_diffreport": """"","name","fold","mzmed","rtmed","npeaks","A","ko","A","B","Compound"
"1","M106T90",2,106.05,90,3,1,1,700,900,"serine"
"2","M200T600",2,200.1,600,1,0,1,10,20,""
""",
    "xcms_online": """\
featureidx,name,fold,updown,mzmed,rtmed,npeaks,wt,maxint,mean1,sd1,A,B,identity
1,M106T2,2,UP,106.05,1.5,2,2,90,800,141,700,900,serine
2,M200T10,2,UP,200.1,10,2,2,9,15,7,10,20,
""",
    "camera_peak_list": """mz,mzmin,mzmax,rt,rtmin,rtmax,npeaks,wt,A,B,isotopes,adduct,pcgroup,name
106.05,106,107,90,80,99,2,2,700,900,[1][M]+,,1,serine
200.1,200,201,600,590,610,2,2,10,20,,,2,
""",
    "mzmine2_legacy_csv": """\
row ID;row m/z;row retention time;row identity (main ID);A Peak status;A Peak height;B Peak height;
1;106.05;1.5;serine;DETECTED;700;900;
2;200.1;10;;ESTIMATED;10;20;
""",
    "mzmine_gnps_quant": """row.ID,row.m.z,row.retention.time,A.Peak.area,B.Peak.area,name,X
1,106.05,1.5,700,900,serine,NA
2,200.1,10,10,20,,NA
""",
    "mzmine3_full_feature_table": """\
id,area,rt,mz,spectral_db_matches:compound_name,datafile:A:mz,datafile:A:area,datafile:B:area
1,900,1.5,106.05,serine,106.04,700,900
2,20,10,200.1,,200.2,10,20
""",
    "msdial_legacy_alignment": tabs(
        ",,,,,,,Class,wt,wt\n,,,,,,,Type,Sample,QC\n" + MSDIAL.format("Dot product", "", "", "")
    ),
    "msdial4_alignment": tabs(MSDIAL.format("Annotation tag (VS1.0)", *SUMMARIES)),
    "msdial5_alignment": ",,,,,,,Class,wt,wt,NA,NA\n,,,,,,,Batch ID,1,1,Average,Stdev\n"
    + MSDIAL.format("Simple dot product", *SUMMARIES),
    "progenesis_qi": PROGENESIS,
    "compound_discoverer_csv": """\
Checked,Name,Calc. MW,m/z,RT [min],Area (Max.),Area: A (F1),Area: B (F2),Group Area: wt
FALSE,serine,105.04,106.05,1.5,900,700,900,800
FALSE,,199.1,200.1,10,20,10,20,15
""",
    "compound_discoverer_csv_nested": """\
Tags,Checked,Name,Calc. MW,m/z,RT [min],Norm. Area: A (F1),Norm. Area: B (F2)
,FALSE,serine,105.04,106.05,1.5,700,900
,Tags,Checked,Calc. MW,RT [min],FWHM [min],Area,File ID
,,FALSE,105.04,1.5,0.1,700,F1
,,Tags,Checked,Ion,Charge,m/z,Area
,,,FALSE,[M+H]+1,1,106.05,650
,,FALSE,105.04,1.5,0.1,900,F2
,FALSE,,199.1,200.1,10,10,20
""",
    "asari": tabs("""id_number,mz,rtime,rtime_left_base,snr,detection_counts,A,B,name
F1,106.05,90,85,9,2,700,900,serine
F2,200.1,600,590,9,2,10,20,
"""),
    "elmaven_group_report": """\
label,metaGroupId,groupId,goodPeakCount,medMz,medRt,compound,parent,A,B
,,,,,,,,wt,ko
g,0,1,2,106.05,1.5,serine,106.05,700,900
,0,2,2,200.1,10,200.1@10.0,200.1,10,20
""",
    "metabolights_maf": tabs("""\
"metabolite_identification","mass_to_charge","retention_time","taxid","search_engine_score","A","B"
"serine","106.05","1.5","9606","3","700","900"
"unknown","200.1","10","9606","1","10","20"
"""),
    "mztab_m_2.0": tabs(MZTAB.format("xcms", 90, 600)),
    "peakbridge_dataset_table": """row,key,id,mz,rt,adduct,A,B,n_datasets,confidence
1,1,serine,106.05,1.5,,700,900,2,0.9
2,2,,200.1,10,,10,20,1,
""",
    "broad_compound_table": """Compound,m.z,RT,Metabolite,A,B
305,106.05,1.5,serine,700,900
9,200.1,10,,10,20
""",
    "openms_consensus": tabs("""#MAP,id,filename,label,size
#CONSENSUS,rt_cf,mz_cf,intensity_cf,name,rt_0,intensity_0,rt_1,intensity_1
MAP,0,/data/A,,2
MAP,1,C:\\data\\B,,2
CONSENSUS,90,106.05,800,serine,90,700,90,900
PEPTIDE,90,106.05
CONSENSUS,600,200.1,10,,600,10,nan,nan
"""),
    "notame": """,,,Injection_order,2,1
,,,QC,QC,Sample
Alignment,Mass,RetentionTime,Name,A,B
1,106.05,1.5,serine,700,900
2,200.1,10,,10,20
""",
    "skyline_report": """Molecule Name,Replicate,Precursor Mz,Retention Time,Area,Background
serine,A,106.05,1.25,700,3
unknown_2,A,200.1,10,10,3
serine,B,106.05,1.75,900,3
unknown_2,B,200.1,#N/A,#N/A,#N/A
""",
    "metaboscape": """RT [min],m/z meas.,M meas.,Name,Δm/z [ppm],mSigma,A,B
1.5,106.05,105.04,serine,0.4,12,700,900
10,200.1,199.09,,,,10,20
""",
    "metabolomics_workbench_mwtab": tabs(MWTAB),
    "metabolomics_workbench_untargeted": """Samples;name;A;B
106.05_1.5;serine;700,0;900,0
200.1_10;;10,5;20
""",
}


@pytest.mark.parametrize("name", TABLES)
def test_a_programs_layout_is_recognised(name):
    table = read(TABLES[name])
    assert table.summary.format == name
    assert (table.features.mz.tolist(), table.features.rt.tolist()) == ([106.05, 200.1], [1.5, 10])
    assert table.features.id.tolist() == ["serine", ""]
    assert table.abundances.iloc[0].to_dict() == {"A": 700, "B": 900}
    # The first has unmarked summaries, and the second does not show its batches.
    assert len(warnings_of(table)) == (name in ("msdial4_alignment", "peakbridge_dataset_table"))


@pytest.mark.parametrize(
    ("name", "classes"),
    [
        ("msdial_legacy_alignment", ["wt", "wt"]),
        ("elmaven_group_report", ["wt", "ko"]),
        ("metabolomics_workbench_mwtab", ["Diet:low", "Diet:high"]),
    ],
)
def test_classes_are_kept(name, classes):
    assert [sample.sample_class for sample in read(TABLES[name]).summary.samples] == classes


@pytest.mark.parametrize("name", ["progenesis_qi", "msdial4_alignment"])
def test_repeated_columns_are_set_apart_after_pandas_renamed_them(name):
    frame = pd.read_csv(file_of(TABLES[name]), sep=None, engine="python")
    assert read_table(frame).sample_names == ["A", "B"]


def test_progenesis_tags_after_the_only_block_are_no_samples():
    text = ",,,,Raw abundance,,\n,,,,wt,,Tags\nCompound,m/z,Retention time (min),Maximum Abundance"
    table = read(text + ",A,B,Odd\n1.50_106.05m/z,106.05,1.5,900,700,900,x\n")
    assert [(each.name, each.sample_class) for each in table.summary.samples] == [
        ("A", "wt"),
        ("B", "wt"),
    ]


def test_progenesis_is_told_by_its_labels_alone():
    text = ",,Normalised abundance,,Raw abundance,\nm/z,Retention time (min),A,B,A,B\n"
    assert read(text + "106.05,1.5,7,9,70,90\n").abundances.iloc[0].to_dict() == {"A": 7, "B": 9}


def test_msdials_summaries_are_set_apart_after_readr_renamed_them():
    text = TABLES["msdial4_alignment"].replace("wt", "wt...11", 1).replace("wt\n", "wt...12\n")
    assert read(text).sample_names == ["A", "B"]


@pytest.mark.parametrize("key", ["M106.05T90", "90_106.05m/z", "7/106.05mz/1.5min"])
def test_a_programs_key_gives_mz_and_rt(key):
    features = read(f"key,A\n{key},7\n" + f"{key.replace('90', '600')},7\n").features
    assert (features.mz[0], features.rt[0]) == (106.05, 1.5)


def test_a_key_with_a_nominal_mz_is_not_enough():
    assert refusal("key,A\nM106T90.5,7\n").code == "column_not_found"


@pytest.mark.parametrize(
    "text",
    [
        "Molecular Weight,RT [min],mzCloud Best Match,Area: A.raw (F1)\n105.04,1.5,97.1,7\n",
        "Neutral mass,RT,A.mzML\n105.04,1.5,700\n",
        "Compound,A,Mass,Retention Time\n105.04@1.5,7,105.04,1.5\n",
    ],
)
def test_nothing_stands_in_for_the_mz_beside_neutral_masses(text):
    table = read(text)
    assert (table.summary.neutral, table.features.mz.tolist()) == (True, [105.04])
    assert len(table.sample_names) == 1


def test_minutes_in_mztabs_seconds_column_are_noticed():
    summary = read(tabs(MZTAB.format("MS-DIAL", 1.5, 10))).summary
    assert summary.rt_unit == "minutes"
    assert "implausible" in summary.warnings[0]


@pytest.mark.parametrize("text", ["rt_mz,A\n90_106.05,7\n", "peak,A\n1.5/106.05,7\n"])
def test_rt_may_come_first_in_a_joined_column(text):
    assert read(text).features.mz.tolist() == [106.05]


def test_a_compound_without_mz_is_not_mistaken_for_a_sub_table():
    text = TABLES["compound_discoverer_csv_nested"].replace("200.1", "")
    assert read(text).removed["row"].tolist() == [2]


def test_text_in_a_marked_sample_column_is_refused_however_much_there_is():
    text = "row m/z,row retention time,A Peak area,B Peak area\n100,1,5,bad\n"
    assert refusal(text).column == "B Peak area"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MZTAB.split("SFH")[0], "no feature section"),
        (MWTAB.split("#MS_METABOLITE_DATA")[0], "results file"),
    ],
)
def test_a_record_without_features_is_refused_with_that_reason(text, cause):
    assert cause in str(refusal(tabs(text)))


@pytest.mark.parametrize(
    "header",
    [
        "Substanz;m/z;Retentionszeit (Minuten);Masse;Mittelwert",
        "Composé;Masse/charge;Temps de rétention;Charge;Écart-type",
        "Compuesto;Masa/carga;Tiempo de retención (min);Masa;Valor p",
    ],
)
def test_headers_in_other_languages(header):
    table = read(f"{header};A;B\nserine;106,05;1,5;105,04;800;700;900\n")
    assert (table.features.id[0], table.features.mz[0], table.features.rt[0]) == (
        "serine",
        106.05,
        1.5,
    )
    assert table.sample_names == ["A", "B"]
