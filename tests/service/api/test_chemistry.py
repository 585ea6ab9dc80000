"""The quick calculations. They touch no table of the database, so one way to run is enough."""

import pytest

from tests.service.calls import expect
from tests.support.contract import CONTRACT

PREFIX = "/v1/chemistry/"
OXIDATION = {"group": "O", "formula": "O", "rt": "-"}
MODEL = {"formula": "y ~ x", "values": [[1, 2, 3]], "samples": {"x": [1, 2, 3]}}


def near(value):
    return pytest.approx(value, abs=1e-4)


# What the first item of the reply to each route's worked example holds.
WORKED = {
    "formulas": {"formula": "C2H4O2", "elements": {"C": 2, "H": 4, "O": 2}, "mass": near(60.0211)},
    "formula-pairs": {"sum": "C6H14O7", "difference": "C6H10O5", "contains": True},
    "mass-to-mz": {"adduct": "[M+H]+", "mz": near(181.0707)},
    "mz-to-mass": {"mass": near(180.0634)},
    "formula-to-mz": {"ion_formula": "[C6H12O6Na]+", "mz": near(203.0526)},
    "kendrick": {"referenced_defect": near(-0.9987), "in_class": True},
    "retention-index": {"converted": 150},
    "retention-index-correction": {"converted": 150},
    "mobility": {"converted": 1600},
    "closest": {"position": 1},
    "isotopologues": {"positions": [0, 1]},
    "network": {"source": 0, "target": 1, "rt_conflict": False},
    "quality-metrics": {
        "rsd": near(0.1),
        "d_ratio": near(0.2),
        "missing_percent": 25,
        "near_blank": False,
    },
    "peak-shape": {"correlation": pytest.approx(1, abs=0.01)},
    "linear-models": {"n": 3, "adjusted": near([12, 17, 12, 7, 12])},
}


@pytest.fixture(scope="module")
def post(embedded):
    return lambda route, **body: embedded.client.post(PREFIX + route, json=body)


def test_every_worked_example_gives_what_it_says(post):
    paths = CONTRACT["paths"]
    bodies = {
        path.removeprefix(PREFIX): operations["post"]["requestBody"]["content"]["application/json"]
        for path, operations in paths.items()
        if path.startswith(PREFIX) and "post" in operations
    }
    assert bodies.keys() == WORKED.keys()
    for route, body in bodies.items():
        reply = expect(post(route, **body["examples"]["example"]["value"]))
        first = reply["items"][0] if "items" in reply else reply
        assert {name: first[name] for name in WORKED[route]} == WORKED[route], route


def test_the_built_in_tables(embedded):
    adducts = expect(embedded.client.get(PREFIX + "adducts", params={"polarity": "negative"}))
    assert {adduct["positive"] for adduct in adducts["items"]} == {False}
    standards = expect(
        embedded.client.get(PREFIX + "standards", params={"mix": "UltimateSplashOne"})
    )
    assert len(standards["items"]) == 69


def test_an_invalid_formula_can_give_null(post):
    formulas = expect(
        post("formulas", formulas=["ClCH2OH", "Ca(OH"], invalid="null", order="hill", times=2)
    )
    assert [item["formula"] for item in formulas["items"]] == ["C2H6Cl2O2", None]
    ions = expect(post("formula-to-mz", formulas=["?"], invalid="null"))
    assert ions["items"] == [{"formula": "?", "adduct": "[M+H]+", "mz": None, "ion_formula": None}]


def test_what_is_undefined_or_infinite_is_null(post):
    (metrics,) = expect(post("quality-metrics", qc=[[-1, 1]]))["items"]
    assert (metrics["rsd"], metrics["d_ratio"], metrics["near_blank"]) == (None, None, None)
    (ion,) = expect(post("formula-to-mz", formulas=["CH4"], adducts=["[M+H-H2O]+"]))["items"]
    assert ion["mz"] is None
    (model,) = expect(post("linear-models", **MODEL | {"values": [[1, None, None]]}))["items"]
    assert (model["n"], model["scale"], model["adjusted"]) == (0, None, [1, None, None])
    assert expect(post("peak-shape", intensity=[1] * 9))["correlation"] is None


def test_ppm_alone_limits_the_closest_row(post):
    reply = expect(post("closest", rows=[[100.0], [200.0]], table=[[100.0005]], ppm=[10]))
    assert [item["position"] for item in reply["items"]] == [0, None]


@pytest.mark.parametrize(
    ("route", "body", "cause"),
    [
        ("formulas", {"formulas": ["Ca(OH"]}, "'Ca(OH' is not a valid formula"),
        ("formulas", {"formula": ["C"]}, "did you mean 'formulas'"),
        ("formula-pairs", {"x": ["C"] * 3, "y": ["C"] * 2}, "as many formulas"),
        ("mass-to-mz", {"masses": [1], "adducts": ["M+Xx"]}, "is not an adduct"),
        ("mass-to-mz", {"masses": [1] * 10_000, "adducts": ["[M+H]+"] * 21}, "past the limit"),
        ("mz-to-mass", {"mz": [1] * 10_001}, "at most 10000"),
        ("kendrick", {"masses": [1], "fragment": "C0"}, "no atoms"),
        ("mobility", {"times": [1], "markers": [{"time": 2, "mobility": 0}]}, "voltage"),
        ("closest", {"rows": [[1, 2]], "table": [[1]]}, "same columns"),
        ("closest", {"rows": [[1, 2], [1]], "table": [[1]]}, "same length"),
        ("isotopologues", {"mz": [2, 1], "intensity": [1, 1]}, "ascending m/z"),
        ("network", {"mz": [1], "transformations": [OXIDATION]}, "an `rt` for each"),
        ("network", {"mz": [9] * 3000, "transformations": [{"group": "=", "mass": 0}]}, "too many"),
        ("quality-metrics", {"qc": [[1]], "study": [[1], [2]]}, "a row per feature"),
        ("linear-models", MODEL | {"formula": "y ~ open('x')"}, "cannot be read"),
        ("linear-models", MODEL | {"fit_on": [3]}, "must agree"),
    ],
)
def test_bad_input_is_refused_with_its_cause(post, route, body, cause):
    assert cause in expect(post(route, **body), 422)["detail"]
