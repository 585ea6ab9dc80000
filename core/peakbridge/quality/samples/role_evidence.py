"""What the type, the class, the name and the other columns each say of the samples' roles."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import compress
from typing import Self

import numpy as np

from peakbridge.arrays import Bools, Texts
from peakbridge.tables.sample_sheets.role_words import (
    is_preset_type,
    other_use_of_pool,
    role_in_name,
    role_of_type,
)
from peakbridge.tables.summary import BY_HAND, Sample

_NUMBERED_COLUMN = re.compile(r"abundance_assay\[\d+\]|intensity_\d+")
_ABOUT_THE_SETUP = re.compile(r"method|path|folder|dir|protocol|(ms|inlet|tune|calibration).?file")
_PLAIN_REMARK = re.compile(r"\S+(?: \S+){0,3}")
_ABOUT_ANOTHER = re.compile(
    r"(?<![a-z])(?:no[nt]?|fail|failed|pass|passed|ok|after|before|in|for|to|from|with)(?![a-z])"
)
_NEARLY_ALL = 0.75
_YES = ("true", "yes", "y", "1", "x")


@dataclass(frozen=True, eq=False)
class Evidence:
    """The roles that the files give, before any parameter. "" stands for none."""

    roles: Texts
    sources: Texts
    """What gave each role: `type`, `class`, `name`, or `sheet: ` and a column's header."""
    disputed: Bools
    """The samples whose names say QC or blank where the sheet says otherwise."""
    overruled: Bools
    """The study samples by type whose class says QC or blank."""

    @classmethod
    def of(cls, samples: list[Sample]) -> Self:
        """The first source that tells decides. Any of them can then give a pool another use."""
        texts = {
            "class": [sample.sample_class or "" for sample in samples],
            "name": [_own_name(sample) for sample in samples],
        }
        for header in dict.fromkeys(name for sample in samples for name in sample.attributes):
            texts[f"sheet: {header}"] = [sample.attributes.get(header, "") for sample in samples]
        said = dict(_opinions(samples, texts))
        roles, sources = (np.full(len(samples), "", dtype=object) for _ in range(2))
        for source, own in said.items():
            decides = (roles == "") & (own != "")
            roles[decides], sources[decides] = own[decides], source
        is_open = np.array([one.sources.get("sample_type") != BY_HAND for one in samples], bool)
        disputed = is_open & _disputed(roles, said, np.array(texts["class"], dtype=object))
        undescribed = np.array([not (one.sample_class or one.material) for one in samples], bool)
        for source, cells in texts.items() if "qc" in roles else ():
            uses, pools = _each(other_use_of_pool, cells), roles == "qc"
            if source == "name":  # Instruments have the one type QC for `NIST_1` and `SST_1` too.
                other = pools & undescribed & np.isin(said["name"], ("held_out", "ignore"))
                uses[other] = said["name"][other]
            found = is_open & pools & (uses != "")
            # A word that the other samples bear too, such as `DDA`, describes the whole run.
            is_of_run = _is_common(uses[~pools] != "")
            takes_all = (found == pools).all() and (sources[pools] != source).any()
            if not is_of_run and not takes_all:
                roles[found], sources[found] = uses[found], source
        overruled = (said["type"] == "study") & np.isin(said["class"], ("qc", "blank"))
        return cls(roles, sources, disputed, is_open & overruled & ~disputed)


def _opinions(samples: list[Sample], texts: dict[str, list[str]]) -> Iterator[tuple[str, Texts]]:
    """Each source with the roles that it gives, the most trusted first."""
    yield "type", _chosen_types(samples)
    for source, cells in texts.items():
        header = source.removeprefix("sheet: ").lower()
        if source in ("class", "name"):
            roles = _each(role_in_name, cells)
            rarer = (roles != "") & ~np.isin(roles, ("qc", "blank"))
            roles[rarer & _is_common(rarer)] = ""
        elif flagged := re.fullmatch(r"is.?(qc|blank)", header):
            roles = np.where([cell.lower() in _YES for cell in cells], flagged[1], "")
        elif _ABOUT_THE_SETUP.search(header):
            continue
        else:
            roles = _each(_role_in_remark, cells)
            if _describes_the_study(roles, cells):
                continue
        if source == "class" and (roles != "").any():
            roles[np.isin([cell.lower() for cell in cells], ("sample", "subject"))] = "study"
        yield source, roles


def _chosen_types(samples: list[Sample]) -> Texts:
    """The roles of the types, but for those that a program preset."""
    types = [sample.sample_type or "" for sample in samples]
    roles = _each(role_of_type, types)
    origins = [sample.sources.get("sample_type", "table") for sample in samples]
    # A table that calls every injection a sample has not been told better.
    presets = ("preset",) if set(roles) - {"study", ""} else ("preset", "table")
    is_preset = [o in presets or is_preset_type(t) for o, t in zip(origins, types, strict=True)]
    roles[np.array(is_preset, dtype=bool)] = ""
    # What was stored without its sources may be MS-DIAL's preset, which the class overrules.
    unsourced = [not one.sources and bool(role_in_name(one.sample_class or "")) for one in samples]
    roles[np.array(unsourced, dtype=bool) & (roles == "study")] = ""
    return roles


def _disputed(roles: Texts, said: dict[str, Texts], classes: Texts) -> Bools:
    """A word that most names bear is no objection, as in a study of pooled samples."""
    disputed = np.zeros(len(roles), dtype=bool)
    of_a_study_group = np.isin(classes, list(set(classes[roles == ""]) - {""}))
    for role, other in (("qc", "blank"), ("blank", "qc")):
        named = said["name"] == role
        if not _is_common(named):
            disputed |= named & np.isin(roles, ("study", other))
            if role in said["class"]:
                disputed |= named & of_a_study_group & (said["type"] == "")
    return disputed


def _own_name(sample: Sample) -> str:
    """The column's name without folders. A merged table may have added to the sample's name."""
    name = sample.name if _NUMBERED_COLUMN.fullmatch(sample.column) else sample.column
    return re.split(r"[/\\]", name)[-1] if re.search(r"\\|/.*[/.]", name) else name


def _role_in_remark(text: str) -> str | None:
    """A remark such as `rerun after QC failed` is about another injection."""
    text = re.split(r"[/\\]", text)[-1]
    is_plain = _PLAIN_REMARK.fullmatch(text) and not _ABOUT_ANOTHER.search(text.lower())
    return role_in_name(text) if is_plain else None


def _describes_the_study(roles: Texts, cells: list[str]) -> bool:
    """Whether nearly all cells give one role, or most are one text such as `QC test`."""
    telling = roles != ""
    by_role, by_text = Counter(roles[telling]), Counter(compress(cells, telling))
    most, alike = (max(counts.values(), default=0) / len(cells) for counts in (by_role, by_text))
    return most > _NEARLY_ALL or alike > 1 / 2


def _each(role_of: Callable[[str], str | None], texts: list[str]) -> Texts:
    once = cache(role_of)
    return np.array([once(text) or "" for text in texts], dtype=object)


def _is_common(marked: Bools) -> bool:
    return bool(2 * marked.sum() > len(marked))
