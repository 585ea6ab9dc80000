import numpy as np
import pandas as pd
import pytest

from peakbridge.arrays.text_columns import text_column


@pytest.mark.parametrize("texts", [["", "", ""], ["é", "", "b"], ["a", np.nan, ""]])
def test_a_text_column_is_what_pandas_would_make(texts):
    texts, positions = np.array(texts, dtype=object), np.array([2, 2, 0, 1])
    expected = pd.array(texts, dtype="str")
    pd.testing.assert_extension_array_equal(text_column(texts), expected)
    pd.testing.assert_extension_array_equal(text_column(texts, positions), expected[positions])
