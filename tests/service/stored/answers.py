"""What a service answers about all that it stores, in a form that is short enough to keep."""

import hashlib
import json
from urllib.parse import parse_qsl, urlsplit

from tests.service.calls import all_pages, expect

_OF_A_RESULT = ("matches", "pairs", "anchors", "unmatched", "table", "features")
_OF_A_HARMONIZATION = ("abundances", "abundances?uncorrected=true", "features", "samples")


def all_answers(api):
    """By path: documents as they are, and a digest of each file and of each column of a table."""
    answers = {}

    def document(path):
        answers[path] = expect(api.get(path))
        return answers[path]

    def rows(path):
        whole = api.get(path, params={**_query(path), "format": "json"})
        answers[path] = _digests(expect(whole))

    for dataset in _paths(api, "/v1/datasets"):
        if document(dataset)["format"] != "derived":
            answers[f"{dataset}/file"] = _digest(api.get(f"{dataset}/file").content)
        answers[f"{dataset}/samples"] = _digests(all_pages(api, f"{dataset}/samples"))
        for name in ("features", "features?removed=true", "table"):
            rows(f"{dataset}/{name}")
    for job in _paths(api, "/v1/alignments", status="succeeded"):
        for link in document(job)["links"]:
            document(f"{job}/model?dataset={link['dataset']}")
        for name in (*_OF_A_RESULT, "matches?computed=true", "table?computed=true"):
            rows(f"{job}/{name}")
        for name in ("stats", "decisions", "conflicts?limit=1"):
            document(f"{job}/{name}")
    for job in _paths(api, "/v1/alignments", status="cancelled"):
        document(job)
    for job in _paths(api, "/v1/analyses"):
        rows(f"{job}/results")
        if document(job)["quality"]:
            rows(f"{job}/samples")
    for job in _paths(api, "/v1/harmonizations"):
        document(job)
        document(f"{job}/features/1")
        for name in _OF_A_HARMONIZATION:
            rows(f"{job}/{name}")
    for webhook in _paths(api, "/v1/webhooks"):
        document(webhook)
    return answers


def differences(recorded, served, place=""):
    """Where `served` lacks or changes something of `recorded`. It may have further fields."""
    if isinstance(recorded, dict) and isinstance(served, dict):
        for name, value in recorded.items():
            yield from differences(value, served.get(name, "nothing"), f"{place} {name}")
    elif isinstance(recorded, list) and isinstance(served, list) and len(recorded) == len(served):
        for position, both in enumerate(zip(recorded, served, strict=True)):
            yield from differences(*both, f"{place} {position}")
    elif _rounded(recorded) != _rounded(served):
        yield f"{place}: {recorded!r:.80} is now {served!r:.80}"


def _paths(api, listing, **query):
    return [f"{listing}/{item['id']}" for item in all_pages(api, listing, **query)]


def _query(path):
    return dict(parse_qsl(urlsplit(path).query))


def _digests(rows):
    columns = {name: [_rounded(row[name]) for row in rows] for name in (rows[0] if rows else ())}
    digests = {name: _digest(json.dumps(cells).encode()) for name, cells in columns.items()}
    return {"rows": len(rows), "columns": digests}


def _digest(content):
    return hashlib.sha256(content).hexdigest()[:8]


def _rounded(value):
    """What a review derives may differ in its last digits from one machine to the next."""
    return float(f"{value:.9g}") if isinstance(value, float) else value
