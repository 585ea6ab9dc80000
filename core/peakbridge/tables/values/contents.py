"""All that one file holds, before any filter."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from peakbridge.arrays import Bools, Floats, Texts
from peakbridge.errors import LimitError, TableError
from peakbridge.records import Reason
from peakbridge.tables.column_patterns import ColumnFinder
from peakbridge.tables.columns.annotations import annotation_columns
from peakbridge.tables.columns.roles import (
    Roles,
    claim_roles,
    extra_columns,
    free_columns,
    mass_sources,
    refuse_duplicate_names,
)
from peakbridge.tables.columns.sample_columns import Candidates, choose_samples, sample_candidates
from peakbridge.tables.columns.scan import Scan
from peakbridge.tables.features import Features
from peakbridge.tables.grids.numbers import DecimalMark
from peakbridge.tables.layouts.header import decimal_of
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import TableOptions
from peakbridge.tables.sample_sheets.sample_facts import describe_samples
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.summary import Columns, Sample
from peakbridge.tables.values.companion import companion_lines
from peakbridge.tables.values.coordinates import CoordinateReader
from peakbridge.tables.values.extras import Extras, read_extras
from peakbridge.tables.values.feature_columns import as_texts, read_keys_and_names, read_quantiles
from peakbridge.tables.values.polarity import ShownPolarity, find_polarity, polarity_columns
from peakbridge.tables.values.spectral_library import LIBRARY_FORMAT
from peakbridge.tables.values.spectrum_column import read_spectra, spectrum_column
from peakbridge.tables.wording import listed

_MOST_UNUSED_SHOWN = 100
_MOST_TEXT_CANDIDATES = 100
_FEWEST_TO_SEEM_LONG = 20
_LIST_FORMATS = ("plain", "elmaven_compound_list", "openms_compound_list", "broad_compound_table")


@dataclass(frozen=True, eq=False)
class Contents:
    features: Features
    """With RT in the file's unit."""
    odd: Bools
    """The rows that lack an m/z or an RT."""
    lacks_adduct: Bools
    neutral: bool
    samples: list[Sample]
    matrix: Floats
    extras: Extras
    columns: Columns
    spectra: Spectra | None
    polarity: ShownPolarity


@dataclass(frozen=True)
class ContentReader:
    options: TableOptions
    limits: TableLimits
    finder: ColumnFinder

    def read(self, layout: Layout, companion: Layout | None) -> Contents:
        """Warnings are added to the layouts."""
        options = self.options
        if layout.chose_measure:
            options = options.model_copy(update={"samples": None})
        roles = claim_roles(layout, options, self.finder)
        self._refuse_ambiguous_names(layout, roles)
        sources = mass_sources(layout, roles, options)
        numeric = {roles["mz"], roles["rt"]} - {sources.formula}
        decimal = options.decimal or decimal_of(layout, numeric)
        kinds = annotation_columns(layout, set(roles.values()) - {sources.formula})
        candidates = Candidates([], set())
        is_library = options.library or layout.format.name in (LIBRARY_FORMAT, "peakbridge_library")
        if companion is None and not (is_library and not options.samples):
            candidates = sample_candidates(layout, roles, set(kinds), options, self.finder)
        spectrum, signed = spectrum_column(layout), polarity_columns(layout)
        kept = {0, spectrum or 0, *roles.values(), *signed, *kinds, *sources.columns}
        scan = self._scan(layout, kept, candidates, decimal)
        reader = CoordinateReader(layout, roles, sources, decimal, options.assumed_adduct)
        if (odd := reader.surely_odd(scan)).any() and not odd.all():
            del scan  # what odd rows hold must not decide which columns are samples
            scan = Scan(layout, kept, candidates.numeric, decimal, self.limits, odd)

        chosen = []
        if companion is None:
            chosen = self._samples(layout, candidates, scan, needed=bool(options.samples))
        found = reader.read(scan, is_list=not chosen and not companion)
        reader.check(found, scan, is_library=is_library)
        if companion is None:
            samples, matrix = describe_samples(layout, chosen), _matrix(layout, scan, chosen)
        else:
            samples, matrix = self._from_companion(
                companion, layout, roles, scan, decimal, found.odd
            )
        polarity = _polarity(layout, signed, roles, scan, found.adduct)
        if polarity.signs is not None:
            kinds |= {at: "polarity" for at in signed if layout.names[at] in polarity.columns}

        q = read_quantiles(layout, roles, scan, decimal, found.odd)
        keys, names, roles = read_keys_and_names(layout, roles, scan, options)
        is_library |= not samples and "id" in roles and layout.format.name in _LIST_FORMATS
        if is_library and "id" in roles and (names == "").all():
            names = as_texts(scan.cells(roles["id"]))  # Its only names are like `compound 7`.
        unknown = np.full(scan.height, np.nan)
        rows = np.arange(1, scan.height + 1)
        features = Features(rows, keys, names, found.adduct, found.mz, found.rt, q, unknown)
        if not samples and "q" not in roles and not is_library:
            _report_list(layout)
        elif len(samples) == 1:
            _report_repeats(layout, features)

        free = free_columns(layout, {*roles.values(), *chosen})
        asked = extra_columns(layout, roles, free, options, self.finder)
        if is_library and not options.extra:  # Of two columns with one name, the first is taken.
            others = (at for at, name in free.items() if layout.names.index(name) == at)
            asked = [at for at in others if at not in kinds and at != spectrum]
        refuse_duplicate_names(layout, {*roles.values(), *chosen, *asked})
        kinds = {at: kind for at, kind in kinds.items() if at in free or at == sources.formula}
        extras = read_extras(layout, asked, kinds, scan, decimal, self.limits)
        spectra = None if spectrum is None else read_spectra(layout, spectrum, scan.cells(spectrum))
        if spectrum is not None and spectra is not None:
            roles = roles | {"spectrum": spectrum}
        columns = _columns(layout, roles, samples, extras, free)
        rows_apart = found.odd, found.lacks_adduct
        return Contents(
            features,
            *rows_apart,
            found.neutral,
            samples,
            matrix,
            extras,
            columns,
            spectra,
            polarity,
        )

    def _refuse_ambiguous_names(self, layout: Layout, roles: Roles) -> None:
        """Programs repeat names among columns that are never used; people do so by mistake."""
        self.limits.check("max_columns", len(layout.names), "columns")
        claimed = {layout.names[column] for column in roles.values()}
        is_plain = layout.format.name == "plain"
        suspects = [at for at, name in enumerate(layout.names) if is_plain or name in claimed]
        refuse_duplicate_names(layout, suspects)

    def _scan(
        self, layout: Layout, kept: set[int], candidates: Candidates, decimal: DecimalMark
    ) -> Scan:
        fewest = max(len(candidates.certain), len(candidates.columns) - _MOST_TEXT_CANDIDATES)
        self.limits.check("max_samples", fewest, "samples")
        scan = Scan(layout, kept, candidates.numeric, decimal, self.limits)
        if not scan.height:
            raise TableError(
                "The table has no feature. Check that it is whole.", code="no_features"
            )
        return scan

    def _samples(
        self, layout: Layout, candidates: Candidates, scan: Scan, *, needed: bool
    ) -> list[int]:
        chosen = choose_samples(layout, candidates, scan)
        self.limits.check("max_samples", len(chosen), "samples")
        if not chosen and needed:
            raise TableError(
                f"No numeric abundance column was found among {listed(layout.names, 15)}. Name "
                "them in `samples`; or, if they stand in a second file such as a dataMatrix or "
                "XCMS's featureValues, give that as the `companion`.",
                code="no_samples",
            )
        return chosen

    def _from_companion(
        self,
        companion: Layout,
        layout: Layout,
        roles: Roles,
        scan: Scan,
        decimal: DecimalMark,
        odd: Bools,
    ) -> tuple[list[Sample], Floats]:
        with faults_of("companion"):
            refuse_duplicate_names(companion, range(len(companion.names)))
            companion.samples = list(range(1, len(companion.names)))
            options = self.options.model_copy(update={"extra": None})
            candidates = sample_candidates(companion, {"key": 0}, set(), options, self.finder)
            decimal = options.decimal or decimal_of(companion, (), decimal)
            values = self._scan(companion, {0}, candidates, decimal)
            chosen = self._samples(companion, candidates, values, needed=True)
        joinable = dict.fromkeys([roles.get("key", 0), roles.get("id", 0), 0])
        keys = {layout.names[column]: as_texts(scan.cells(column)) for column in joinable}
        lines = companion_lines(keys, as_texts(values.cells(0)), odd)
        if surplus := values.height - int((lines >= 0).sum()):
            companion.warnings.append(
                f"The companion has {surplus:,} more features, whose m/z and RT are not given. "
                "They were left out."
            )
        return describe_samples(companion, chosen), values.take_matrix(chosen)[lines]


def _matrix(layout: Layout, scan: Scan, columns: list[int]) -> Floats:
    matrix = scan.take_matrix(columns)
    if layout.format.missing_value is not None:
        matrix[matrix == layout.format.missing_value] = np.nan
    return matrix


def _polarity(
    layout: Layout, named: list[int], roles: Roles, scan: Scan, adducts: Texts
) -> ShownPolarity:
    """The columns `named` for it count first. `adducts` include those that were assumed."""
    texts = {layout.names[at]: as_texts(scan.cells(at), keep_dash=True) for at in named}
    texts[layout.names[roles["adduct"]] if "adduct" in roles else "adduct"] = adducts
    if "key" in roles:
        texts[layout.names[roles["key"]]] = as_texts(scan.cells(roles["key"]))
    return find_polarity(texts, layout.polarity_statements)


def _report_list(layout: Layout) -> None:
    """A table that is no list of named compounds may have lost its abundances."""
    layout.warnings.append(
        "No column of abundances was found, so the table was read as a list of features. If it "
        "has some, name them in `samples`; if they stand in a second file, such as a "
        "dataMatrix or XCMS's featureValues, give that as the `companion`."
    )


def _report_repeats(layout: Layout, features: Features) -> None:
    """Long form shows in its repeats, even if its column of samples has an unknown name."""
    places = len(np.unique(features.mz + 1j * features.rt))
    labels = (len(set(texts)) for texts in (features.key, features.id) if (texts != "").all())
    distinct = min([places, *(count for count in labels if count > 1)])
    if len(features) >= _FEWEST_TO_SEEM_LONG and distinct * 2 <= len(features):
        message = (
            f"The {len(features):,} rows hold only {distinct:,} different features. If there is a "
            "row for each feature and sample, head the column that names the samples `sample`, "
            "and that of the abundances `area`."
        )
        layout.doubt(Reason(code="rows_not_features", message=message))


def _columns(
    layout: Layout, roles: Roles, samples: list[Sample], extras: Extras, free: dict[int, str]
) -> Columns:
    unused = [free[at] for at in sorted(free.keys() - {*extras.columns, *roles.values()})]
    return Columns(
        **{role: layout.names[column] for role, column in roles.items()},
        samples=[sample.name for sample in samples],
        extra=list(extras.frame.columns),
        annotations=extras.annotations,
        unused=unused[:_MOST_UNUSED_SHOWN],
    )


@contextmanager
def faults_of(file: str) -> Iterator[None]:
    """Say in a refusal that it is about this other file, and not about the table."""
    try:
        yield
    except (TableError, LimitError) as error:
        error.args = (f"In the {file}: {re.sub('^The table ', 'It ', str(error))}",)
        raise
