"""OpenMS's featureXML and consensusXML, streamed into the lines that its TextExporter writes."""

import codecs
import csv
from collections.abc import Callable
from typing import NoReturn
from xml.parsers import expat

from peakbridge.errors import LimitError, TableError
from peakbridge.tables.files.encoding import CHUNK_BYTES, MAX_LINE_BYTES, Text
from peakbridge.tables.files.opening import OpenFile
from peakbridge.tables.grids.delimited import DelimitedGrid
from peakbridge.tables.grids.grid import Grid, Row
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.wording import quoted

OPENMS_ROOTS = {"consensusxml": "openms_consensusXML", "featuremap": "openms_featureXML"}
_DEEPEST_NESTING = 100
_FEATURE_DEPTH = 3
"""Deeper features are the subordinates of another."""
_FIELDS = ("feature_id", "rt_cf", "mz_cf", "adduct", "name", "formula", "mobility")
_FIELD_OF_PARAMETER = {
    **dict.fromkeys(("best ion", "adducts", "adduct"), "adduct"),
    "PeptideRef": "name",
    "sum_formula": "formula",
    **dict.fromkeys(("IM", "IM_median", "ion_mobility"), "mobility"),
}


def openms_grid(file: OpenFile) -> Grid:
    copy = file.scratch()
    writer = csv.writer(codecs.getwriter("utf-8")(copy), delimiter="\t")
    handler = _Handler(writer.writerow, file.limits)
    _parse(file, handler)
    if not handler.count:
        raise TableError("The OpenMS file holds no feature.", code="no_features")
    grid = DelimitedGrid(Text(copy, "utf-8", handler.count, None), file.limits)
    grid.format_name = OPENMS_ROOTS[handler.root.lower()]
    return grid


def _parse(file: OpenFile, handler: "_Handler") -> None:
    # An editor that saves with a byte-order mark leaves the declared encoding as it was.
    marks = {codecs.BOM_UTF8: "utf-8", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    start = file.start()
    parser = expat.ParserCreate(next((marks[m] for m in marks if start.startswith(m)), None))
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler = handler.start, handler.end
    parser.CharacterDataHandler = handler.text
    size = 0
    try:
        while chunk := file.content.read(CHUNK_BYTES):
            size += len(chunk)
            file.limits.check("max_unpacked_bytes", size, "bytes when unpacked")
            parser.Parse(chunk)
            if size - parser.CurrentByteIndex > MAX_LINE_BYTES:
                raise LimitError(f"A tag of the XML is longer than {MAX_LINE_BYTES:,} bytes.")
        parser.Parse(b"", True)
    except (TableError, LimitError):
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:  # the latter for an odd encoding
        _refuse_damage(str(error))


def _refuse_doctype(*_: object) -> NoReturn:
    raise TableError(
        "The XML has a DOCTYPE, which could define entities, and OpenMS writes none. Delete it.",
        code="unreadable_file",
    )


def _refuse_damage(cause: str) -> NoReturn:
    raise TableError(
        f"The XML is damaged or cut short ({cause}). Write or copy it again.",
        code="unreadable_file",
    ) from None


class _Handler:
    """Holds one feature at a time. A featureXML is written as a consensus of one map."""

    def __init__(self, write: Callable[[Row], object], limits: TableLimits) -> None:
        self.count = 0
        self.root = ""
        self._write, self._limits = write, limits
        self._path: list[str] = []
        self._maps: dict[str, list[str]] = {}
        self._feature: dict[str, str] | None = None
        self._intensities: dict[str, str] = {}
        self._field: str | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._path.append(tag)
        self.root, depth = self._path[0], len(self._path)
        if depth > _DEEPEST_NESTING:
            _refuse_damage("its elements are nested too deeply")
        if self._feature is not None:
            self._describe(self._feature, tag, attributes, depth - _FEATURE_DEPTH)
        elif depth == _FEATURE_DEPTH and tag in ("feature", "consensusElement"):
            self._feature, self._intensities = {"feature_id": attributes.get("id", "")}, {}
        elif tag == "map" and not self.count:
            names = [attributes.get("name", ""), attributes.get("label", "")]
            self._maps[attributes.get("id", "")] = names
            self._limits.check("max_samples", len(self._maps), "samples")
        elif depth == 2 and self.root == "featureMap" and attributes.get("name") == "spectra_data":
            self._maps["0"] = [attributes.get("value", "").strip("[]").split(",")[0], ""]

    def text(self, text: str) -> None:
        if self._feature is not None and self._field:
            self._feature[self._field] = (self._feature.get(self._field, "") + text).lstrip()[:100]

    def end(self, _: str) -> None:
        if self._feature is not None and len(self._path) == _FEATURE_DEPTH:
            self._finish(self._feature)
            self._feature = None
        self._path.pop()
        self._field = None

    def _describe(
        self, feature: dict[str, str], tag: str, attributes: dict[str, str], depth: int
    ) -> None:
        if depth == 2 and tag == "element":
            self._add_intensity(attributes.get("map", ""), attributes.get("it", ""))
        elif depth > 1:
            return
        elif tag == "centroid":
            feature |= {"rt_cf": attributes.get("rt", ""), "mz_cf": attributes.get("mz", "")}
        elif tag == "position":
            self._field = {"0": "rt_cf", "1": "mz_cf"}.get(attributes.get("dim", ""))
        elif tag == "intensity":
            self._field = "intensity"
        elif field := _FIELD_OF_PARAMETER.get(attributes.get("name", "")):
            value = attributes.get("value", "")
            is_list = attributes.get("type", "").endswith("List")
            feature.setdefault(field, value[1:-1] if is_list else value)

    def _add_intensity(self, map_id: str, intensity: str) -> None:
        """Several features of one map, as a decharger groups them, add up."""
        if map_id not in self._maps:
            _refuse_damage(f"feature {self.count + 1} is in the unlisted map {quoted(map_id)}")
        if earlier := self._intensities.get(map_id):
            intensity = repr(float(earlier) + float(intensity))
        self._intensities[map_id] = intensity

    def _finish(self, feature: dict[str, str]) -> None:
        if "intensity" in feature:
            self._intensities["0"] = feature["intensity"]
        if not self.count:
            self._maps = self._maps or {"0": ["intensity", ""]}
            self._write(["#MAP", "id", "filename", "label"])
            columns = [f"intensity_{number}" for number in range(len(self._maps))]
            self._write(["#CONSENSUS", *_FIELDS, *columns])
            for number, names in enumerate(self._maps.values()):
                self._write(["MAP", str(number), *names])
        self.count += 1
        self._limits.check("max_features", self.count, "features")
        self._limits.check("max_cells", self.count * len(self._maps), "abundance cells")
        described = (" ".join(feature.get(field, "").split()) for field in _FIELDS)
        self._write(["CONSENSUS", *described, *(self._intensities.get(m, "") for m in self._maps)])
