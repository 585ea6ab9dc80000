"""Tables small enough to work out by hand."""

import numpy as np
import pandas as pd

from peakbridge import read_table


def table_of(values, names, *, mz=None, rt=None, **sheet):
    """`values` is features by samples; `sheet` holds the columns of a sample sheet."""
    frame = pd.DataFrame(np.array(values, dtype=float), columns=names)
    frame.insert(0, "mz", 100 + 7.3 * np.arange(len(frame)) if mz is None else mz)
    frame.insert(1, "rt", 5.0 if rt is None else rt)
    options = {"rt_unit": "minutes", "max_missing_percent": 100, "samples": list(names)}
    sample_sheet = pd.DataFrame({"sample": names, **sheet}) if sheet else None
    return read_table(frame, options, sample_sheet=sample_sheet)
