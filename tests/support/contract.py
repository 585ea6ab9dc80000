"""The committed OpenAPI contract. Generating it is slow, and one test holds it current."""

import json
from pathlib import Path

CONTRACT = json.loads((Path(__file__).parents[2] / "openapi" / "openapi.json").read_text("utf-8"))
