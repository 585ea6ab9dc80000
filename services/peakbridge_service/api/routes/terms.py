"""Words for the codes in results, so that a client needs no lists of its own."""

from fastapi import APIRouter

from peakbridge.export import FORMATS
from peakbridge.internal import EVIDENCE_KINDS, FILTERS, ROLE_TITLES, Record
from peakbridge_service.api.inputs.caller import Reader

router = APIRouter(prefix="/v1/terms", tags=["usage"])


class Terms(Record):
    """Each field has a title for each code. A later release may add codes."""

    roles: dict[str, str]
    """The roles of samples."""
    filters: dict[str, str]
    """The limits for which a feature can be left out of `abundances`."""
    evidence: dict[str, str]
    """The kinds of evidence for a pair."""
    table_formats: dict[str, str]
    """The formats in which any single table can be downloaded."""


@router.get("")
def get_terms(_: Reader) -> Terms:
    """Titles to show to people in place of the codes of roles, filters, evidence and formats."""
    return Terms(
        roles=ROLE_TITLES,
        filters={"min_datasets": "In too few tables", **FILTERS},
        evidence={"prior": "before any evidence", **EVIDENCE_KINDS},
        table_formats={name: "Excel" if name == "xlsx" else name.upper() for name in FORMATS},
    )
