"""What each QC or reference sample is made of. Only injections of one material should look alike.

The sample sheet's `material` says so, or else the class, or else the type. A class or a type says
nothing if it repeats the batch, or if most injections have one of their own. Plain words such as
`QC` and `Pool` tell materials apart only where one batch has both.
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.matrices import row_mean, row_median
from peakbridge.quality.samples.roles import Roles

_PLAIN = re.compile(
    r"(?:[bps]?qcs?|pool(?:ed)?|quality|control|samples?|study|sr|reference|[\W_])+"
)
_UNNAMED = {"qc": "QC", "held_out": "reference"}


@dataclass(frozen=True, eq=False)
class Materials:
    codes: Ints
    """Each sample's material as a position among the `names`; -1 for the other roles."""
    names: list[str]

    def groups(self, among: Bools) -> list[Ints]:
        """The columns of each material that these samples hold."""
        return [np.flatnonzero(among & (self.codes == code)) for code in self._held(among)]

    def named(self, among: Bools) -> list[str]:
        """The names of the `groups`."""
        return [self.names[code] for code in self._held(among)]

    def centred(self, logs: Floats, columns: Ints) -> Floats:
        """These columns of the logs, each less the median of its material.

        A material's only injection has no spread to show, and becomes NaN.
        """
        centred, codes = logs[:, columns], self.codes[columns]
        for code in np.unique(codes):
            own = codes == code
            centred[:, own] -= row_median(centred[:, own])[:, None] if own.sum() > 1 else np.nan
        return centred

    def pooled_variance(self, logs: Floats, among: Bools) -> Floats:
        """Each feature's squared deviations from its materials' means, per degree of freedom."""
        squares, freedom = np.zeros((2, len(logs)))
        for own in (logs[:, columns] for columns in self.groups(among)):
            squares += np.nansum((own - row_mean(own)[:, None]) ** 2, axis=1)
            freedom += np.maximum(np.isfinite(own).sum(axis=1) - 1, 0)
        return np.asarray(squares / np.where(freedom > 0, freedom, np.nan))

    def _held(self, among: Bools) -> list[int]:
        return sorted(set(self.codes[among & (self.codes >= 0)].tolist()))


def materials_of(roles: Roles) -> Materials:
    """The materials of the QCs and of the held-out samples."""
    labels: dict[int, str] = {}
    batch_of = [sample.batch or "" for sample in roles.samples]
    taken: set[tuple[str, str]] = set()
    for role, unnamed in _UNNAMED.items():
        columns = np.flatnonzero(roles.assigned == role).tolist()
        samples, batches = [roles.samples[at] for at in columns], [batch_of[at] for at in columns]
        classes = _telling([sample.sample_class or "" for sample in samples], batches)
        types = _telling([sample.sample_type or "" for sample in samples], batches)
        own = [
            sample.material or of_class or of_type or unnamed
            for sample, of_class, of_type in zip(samples, classes, types, strict=True)
        ]
        # A word that a batch has for both roles, such as `plasma`, need not mean one liquid.
        pairs = {(batch, label.casefold()) for batch, label in zip(batches, own, strict=True)}
        in_both = {label for _, label in pairs & taken}
        own = [f"{label} (held out)" if label.casefold() in in_both else label for label in own]
        labels |= dict(zip(columns, own, strict=True))
        taken = pairs
    spellings = {label.casefold(): label for label in sorted(labels.values(), reverse=True)}
    keys = pd.Index(sorted(spellings), dtype=object)
    codes = np.full(len(batch_of), -1)
    codes[list(labels)] = keys.get_indexer(pd.Index([one.casefold() for one in labels.values()]))
    return Materials(codes, [spellings[key] for key in keys])


def _telling(labels: list[str], batches: list[str]) -> list[str]:
    """The labels, with "" for those that do not name a material."""
    keys = [label.casefold() for label in labels]
    sizes = Counter(keys)
    if 2 * sum(sizes[key] == 1 for key in keys) > len(keys):
        return [""] * len(keys)
    plain = {key for key in sizes if len(key) < 40 and _PLAIN.fullmatch(key)}
    used = {(batch, key) for batch, key in zip(batches, keys, strict=True) if key in plain}
    silent = set() if len(used) > len({batch for batch, _ in used}) else plain
    return [
        "" if key in silent or key in batch.casefold().split(":")[-2:] else label
        for label, key, batch in zip(labels, keys, batches, strict=True)
    ]
