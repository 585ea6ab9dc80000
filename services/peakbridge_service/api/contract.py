"""The OpenAPI contract: `python -m peakbridge_service.api.contract > openapi/openapi.json`."""

import json

from peakbridge_service.api.app import create_app
from peakbridge_service.settings import Settings


def contract_text() -> str:
    return json.dumps(create_app(Settings()).openapi(), indent=2)


if __name__ == "__main__":
    print(contract_text())
