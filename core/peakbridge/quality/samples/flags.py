"""A line per sample: its role, what is amiss with it, and all that the sample sheet says."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools
from peakbridge.quality.samples.materials import materials_of
from peakbridge.quality.samples.roles import Roles, SampleRoles
from peakbridge.tables.summary import Sample

Flags = dict[str, Bools]
"""By the name of a flag, the samples that bear it."""


def sample_frame(samples: list[Sample], roles: SampleRoles | None = None) -> pd.DataFrame:
    """The samples of any table, in the form of `Analysis.samples`."""
    failed = np.array([bool(sample.failed) for sample in samples], dtype=bool)
    return flagged_samples(Roles.of(samples, roles or SampleRoles()), {"failed": failed})


def flagged_samples(roles: Roles, flags: Flags, **figures: Any) -> pd.DataFrame:
    """A column of the sheet that is named like one of ours gets `sheet:` in front."""
    samples = roles.samples

    def texts(cells: Any) -> Any:
        return pd.array(list(cells), dtype="str")

    columns = {
        "sample": texts(sample.name for sample in samples),
        "role": texts(roles.assigned),
        "batch": texts(sample.batch for sample in samples),
        "injection_order": pd.array([sample.injection_order for sample in samples], dtype="Int64"),
        "class": texts(sample.sample_class for sample in samples),
        "type": texts(sample.sample_type for sample in samples),
        "flags": joined_names(flags | {"unknown_type": roles.unknown_type}, len(samples)),
        **figures,
        "role_source": texts(roles.sources),
    }
    materials = materials_of(roles)
    if len(materials.names) > 1 or any(sample.material for sample in samples):
        columns["material"] = texts(
            sample.material if code < 0 else materials.names[code]
            for sample, code in zip(samples, materials.codes, strict=True)
        )
    for header in dict.fromkeys(header for sample in samples for header in sample.attributes):
        name = header
        while name in columns:
            name = f"sheet:{name}"
        columns[name] = texts(sample.attributes.get(header) for sample in samples)
    return pd.DataFrame(columns)


def joined_names(marks: Mapping[str, Bools], count: int) -> Any:
    """For each of `count` things, the names under which it is marked, with `;` between them."""
    names = np.array(list(marks), dtype=object)
    marked = np.array(list(marks.values()), dtype=bool).reshape(len(names), count)
    return pd.array([";".join(names[own]) for own in marked.T], dtype="str")
