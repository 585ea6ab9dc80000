"""The requests that most tests of the API begin with. `api` is any httpx-like client."""

import io
import json

import pandas as pd
from fastapi.testclient import TestClient

from peakbridge.simulate import simulate

CLASSIC = {"method": "classic"}


def simulated_files(**params):
    """CSV files of a simulated study, small by default."""
    tables = simulate({"seed": 7, "features": 600, **params}).tables
    return [table.to_csv(index=False).encode() for table in tables]


def local_client(app):
    """A client, on the same machine, of an application in this process. Entering it starts that."""
    return TestClient(app, base_url="http://127.0.0.1", client=("127.0.0.1", 1))


def post_table(api, content, filename="table.csv", *, query=None, files=None, **fields):
    form = {k: json.dumps(v) if isinstance(v, dict) else v for k, v in fields.items()}
    parts = {"file": (filename, content), **(files or {})}
    return api.post("/v1/datasets", params=query, files=parts, data=form)


def upload(api, content, filename="table.csv", **fields):
    """The id of the new dataset."""
    return expect(post_table(api, content, filename, **fields), 201)["id"]


def upload_all(api, contents):
    return [upload(api, content, f"batch{n}.csv") for n, content in enumerate(contents, 1)]


def submit(api, datasets, params=CLASSIC, **more):
    """The id of the new alignment."""
    body = {"datasets": datasets, "params": params, **more}
    return expect(api.post("/v1/alignments", json=body), 202)["id"]


def submit_harmonization(api, datasets, **more):
    """The id of the new harmonization."""
    return expect(api.post("/v1/harmonizations", json={"datasets": datasets, **more}), 202)["id"]


def finished(api, job_id, status="succeeded", among="alignments"):
    job = expect(api.get(f"/v1/{among}/{job_id}", params={"wait": 120}))
    assert job["status"] == status, job["error"]
    return job


def aligned(api, datasets, params=CLASSIC, **more):
    """The id of an alignment that has succeeded."""
    return finished(api, submit(api, datasets, params, **more))["id"]


def result(api, job_id, name, /, among="alignments", **query):
    """A whole result table."""
    response = api.get(f"/v1/{among}/{job_id}/{name}", params={"format": "parquet", **query})
    assert response.status_code == 200, response.text
    return pd.read_parquet(io.BytesIO(response.content))


def all_pages(api, path, **query):
    items = []
    while True:
        page = expect(api.get(path, params=query))
        items += page["items"]
        if page["next"] is None:
            return items
        query["cursor"] = page["next"]


def expect(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def problem(response, status, code):
    """The body, checked to be a problem document."""
    body = expect(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert (body["status"], body["code"]) == (status, code), body
    return body


def assert_same_rows(served, expected):
    """Equal values, to the last digits that threads in BLAS can change; dtypes may differ."""
    pd.testing.assert_frame_equal(
        _plain(served), _plain(expected), check_dtype=False, rtol=1e-7, atol=1e-9
    )


def _plain(frame):
    numbers = frame.select_dtypes("number").columns
    types = {name: float if name in numbers else "str" for name in frame.columns}
    return frame.astype(types).reset_index(drop=True)
