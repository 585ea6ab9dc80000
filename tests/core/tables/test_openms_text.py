"""The feature lines of OpenMS's TextExporter."""

import io

import peakbridge


def read(*types):
    lines = [f"{kind}\t{600 * n}\t{100 * n}.05\t{n}000\t1" for n, kind in enumerate(types, 1)]
    text = "\n".join(["#FEATURE\trt\tmz\tintensity\tcharge", *lines])
    return peakbridge.read_table(io.BytesIO(text.encode()))


def test_only_the_feature_lines_are_read():
    table = read("FEATURE", "PEPTIDE", "FEATURE")
    assert table.features.mz.tolist() == [100.05, 300.05]
    assert table.features.rt.tolist() == [10, 30]
    assert not any("were not read" in warning for warning in table.summary.warnings)


def test_a_line_with_a_damaged_type_is_not_dropped_without_a_word():
    warnings = read("FEATURE", "FEATUR", "FEATURE").summary.warnings
    assert any("FEATUR" in warning and "were not read" in warning for warning in warnings)
