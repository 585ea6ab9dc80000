"""The inputs and replies that the calculations share."""

from typing import Annotated, Any, Literal

import pandas as pd
from fastapi import Body, Response
from pydantic import AfterValidator, Field

from peakbridge import LimitError
from peakbridge.internal import Order, Parameters, require_counts
from peakbridge_service.api.replies.paging import rows_response

MOST_ITEMS = 10_000
MOST_CELLS = 200_000

Number = Annotated[float, Field(ge=-1e18, le=1e18, strict=True)]
Numbers = Annotated[list[Number], Field(max_length=MOST_ITEMS)]
NumbersWithGaps = Annotated[list[Number | None], Field(max_length=MOST_ITEMS)]
FormulaText = Annotated[str, Field(min_length=1, max_length=200)]
Formulas = Annotated[list[FormulaText], Field(min_length=1, max_length=MOST_ITEMS)]


def _rectangular(rows: list[list[float | None]]) -> list[list[float | None]]:
    if len({len(row) for row in rows}) > 1:
        raise ValueError("every row must have the same length; write null for a missing value")
    require_at_most(sum(map(len, rows)), MOST_CELLS, "values")
    return rows


Matrix = Annotated[
    list[NumbersWithGaps], Field(min_length=1, max_length=MOST_ITEMS), AfterValidator(_rectangular)
]


class FormulaOptions(Parameters):
    order: Order = "chnosp"
    """Of the elements: C, H, N, O, S, P and then the alphabet, or strict Hill order."""
    invalid: Literal["refuse", "null"] = "refuse"
    """Whether an invalid formula fails the request, or gives null in its place."""

    def check(self, formulas: list[str]) -> None:
        if self.invalid == "refuse":
            for formula in formulas:
                require_counts(formula)


def require_at_most(found: int, allowed: int, what: str) -> None:
    if found > allowed:
        raise LimitError(f"That makes {found:,} {what}, past the limit of {allowed:,}; split it.")


def example(summary: str, **request: Any) -> Any:
    """A request body with a worked example, which a test sends."""
    return Body(openapi_examples={"example": {"summary": summary, "value": request}})


def items(**columns: Any) -> Response:
    """All results as one page. What is missing or infinite is null."""
    return rows_response(pd.DataFrame(columns), None)
