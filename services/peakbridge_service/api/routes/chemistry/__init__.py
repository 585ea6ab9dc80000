"""Quick calculations. They store nothing, and their inputs are bounded so that they stay quick."""

from fastapi import APIRouter, Depends

from peakbridge_service.api.inputs.caller import identify
from peakbridge_service.api.routes.chemistry import formulas, ions, peaks, quality, scales

router = APIRouter(prefix="/v1/chemistry", tags=["chemistry"], dependencies=[Depends(identify)])
for topic in (formulas, ions, scales, peaks, quality):
    router.include_router(topic.router)
