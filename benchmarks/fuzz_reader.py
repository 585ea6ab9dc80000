"""Damage tables at random, and check that the reader either reads each or refuses it cleanly.

    python benchmarks/fuzz_reader.py --seconds 120 [FILE ...]

Given files are damaged along with the built-in ones. Exits with 1 after any other exception,
Python warning or unsound result, and keeps each such input under --out.
"""

import argparse
import gzip
import io
import random
import re
import sys
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.errors import PeakbridgeError
from peakbridge.export import FORMATS, export_blocks
from peakbridge.tables.read import read_table
from peakbridge.tables.table import FeatureTable

SPLINTERS = [
    *(b",", b";", b"\t", b" ", b'"', b"\n", b"\r", b"\0", b"\xff", b"\xef\xbb\xbf", b"", b",,,,"),
    *(b"NA", b"n.d.", b"inf", b"-1", b"0", b"1e308", b"1e999", b"1e-320", b"1,5", b"9" * 400),
    *(b"mz", b"rt", b"id", b"npeaks", b"Class", b"Injection order", b"Raw abundance", b"1.5_2"),
    *(b"Mass", b"formula", b"sample", b"CCS", b"neg", b"MS2", b"60:5 70:1", b"C2H6", b"[M-H]-"),
    *(b"Average", b"Stdev", b"MTD", b"SFH", b"SMF", b"Total", "\u0663\u00b2\u2028".encode()),
]
OPTIONS: list[dict[str, Any]] = [
    *({}, {}, {}, {"samples": "."}, {"extra": "."}, {"mz": ".", "rt": "."}, {"decimal": ","}),
    *({"q": "."}, {"id": ".", "key": "."}, {"sheet": 2}, {"encoding": "utf-16"}),
    {"duplicate": {"mz": 50, "rt": 5, "resolve": "merge", "weighted": True}, "measure": "mean"},
    *({"assumed_adduct": "M+H"}, {"polarity": "negative"}, {"mass": "."}),
    {"zero_is_missing": True, "max_missing_percent": 100},
]
SAMPLE_SHEET = b"sample,class,type,order,batch\nA,wt,QC,1,1\nB,ko,Sample,2,1\n"
OPENMS_FILES = [
    b'<consensusXML><mapList><map id="0" name="A"/></mapList><consensusElementList>\n'
    b'<consensusElement id="1"><centroid rt="90" mz="106.05"/><groupedElementList>\n'
    b'<element map="0" it="7"/></groupedElementList></consensusElement>\n'
    b"</consensusElementList></consensusXML>",
    b"#MAP,id,filename\n#CONSENSUS,rt_cf,mz_cf,intensity_0\nMAP,0,A\nCONSENSUS,90,106.05,7\n",
]
SPECTRA = [
    b"BEGIN IONS\nSCANS=1\nPEPMASS=106.05\n60.04\t7\n88.04\t3\nEND IONS\n" * 2,
    b"NAME: serine\nPRECURSORMZ: 106.05\nNum Peaks: 2\n60.04\t7\n88.04\t3\n\n" * 2,
]


def built_in_tables() -> list[bytes]:
    frame = pd.DataFrame(
        {
            "id": ["FT1", "serine", "a, b"],
            "mz": [106.05, 106.051, 300.2],
            "rt": [1.5, 1.52, 9.0],
            "A": [700.5, np.nan, 3e6],
            "B": [900, 0, 12],
        }
    )
    tables = [b"".join(export_blocks([frame], file_format)) for file_format in FORMATS]
    german = frame.to_csv(sep=";", decimal=",").encode("utf-16")
    bare = frame.iloc[:, 1:].to_csv(header=False, index=False).encode()
    long = frame.melt(["id", "mz", "rt"], var_name="sample", value_name="area")
    keys = frame["mz"].astype(str) + "_" + frame["rt"].astype(str)
    turned = frame[["A", "B"]].set_axis(keys).T.assign(group="wt")
    listed = frame[["id", "rt"]].assign(formula="C3H7NO3", adduct="M+H", CCS=130.5, polarity="+")
    shapes = [each.to_csv(index=each is turned).encode() for each in (long, turned, listed)]
    return [*tables, german, bare, gzip.compress(tables[0]), *shapes, *OPENMS_FILES]


def damage(content: bytes, chance: random.Random) -> bytes:
    if zipfile.is_zipfile(io.BytesIO(content)) and chance.random() < 0.8:
        return damage_member(content, chance)
    for _ in range(chance.choice([1, 1, 2, 4, 10])):
        content = damage_once(content, chance)
    return content


def damage_once(content: bytes, chance: random.Random) -> bytes:
    """Change a byte, the end, a line or a cell; more often near the top, where headers are."""
    kind = chance.choice(["byte", "byte", "end", "line", "line", "cell", "cell", "cell", "cell"])
    if kind in ("byte", "end"):
        at = chance.randint(0, len(content))
        tail = chance.randbytes(1) + content[at + 1 :] if kind == "byte" else b""
        return content[:at] + tail
    parts = content.splitlines(True) if kind == "line" else re.split(rb"([,;\t\n\r<>])", content)
    at = int(len(parts) * chance.random() ** 2)
    parts[at : at + chance.randint(0, 2)] = [
        chance.choice(chance.choice([SPLINTERS, parts or [b""]]))
    ]
    return b"".join(parts)


def damage_member(content: bytes, chance: random.Random) -> bytes:
    """Damage inside an archive, so that its checksums let the damage through."""
    damaged = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(damaged, "w") as copy:
        names = source.namelist()
        victim = chance.choice(names + [name for name in names if "sheet" in name] * 5)
        for name in names:
            member = source.read(name)
            copy.writestr(name, damage_once(member, chance) if name == victim else member)
    return damaged.getvalue()


def check_soundness(table: FeatureTable) -> None:
    features, stats = table.features, table.summary.stats
    promises = {
        "positive m/z and RT": (features.mz > 0).all() and (features.rt > 0).all(),
        "Q from 0 to 1": ((features.q >= 0) & (features.q <= 1)).all(),
        "no infinity": not np.isinf([*features.mz, *features.rt, *features.abundance]).any(),
        "every row accounted for": len(features) + len(table.removed) == stats.input_size,
        "distinct names": table.abundances.columns.is_unique and table.extras.columns.is_unique,
        "a spectrum and a mobility for each feature": all(
            each is None or len(each) == len(features) for each in (table.spectra, table.mobility)
        ),
        "a summary that can be stored": bool(table.summary.model_dump_json()),
    }
    if broken := [promise for promise, kept in promises.items() if not kept]:
        raise AssertionError(f"the result lacks {', '.join(broken)}")


def attempt(content: bytes, whole: bytes, chance: random.Random) -> str:
    """Read the damaged content, mostly as the table, and name the outcome."""
    sources = chance.choices(
        [
            {"source": content},
            {"source": whole, "companion": content},
            {"source": content, "companion": whole},
            {"source": whole, "sample_sheet": damage(SAMPLE_SHEET, chance)},
            {"source": whole, "sample_sheet": content},
            {"source": whole, "spectra": damage(chance.choice(SPECTRA), chance)},
        ],
        weights=[16, 1, 1, 1, 1, 2],
    )[0]
    files: dict[str, Any] = {role: io.BytesIO(data) for role, data in sources.items()}
    try:
        check_soundness(read_table(options=chance.choice(OPTIONS), **files))
    except PeakbridgeError as refusal:
        return f"refused: {refusal.code}"
    return "read"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("fuzz-failures"))
    arguments = parser.parse_args()
    tables = built_in_tables() + [path.read_bytes() for path in arguments.files]
    warnings.simplefilter("error")

    outcomes: Counter[str] = Counter()
    deadline = time.monotonic() + arguments.seconds
    while time.monotonic() < deadline:
        case = f"{arguments.seed}-{outcomes.total()}"
        chance = random.Random(case)
        whole = chance.choice(tables)
        content = damage(whole, chance)
        try:
            outcome = attempt(content, whole, chance)
        except Exception as error:
            outcome = f"FAILED: {error!r:.100}"
            if outcome not in outcomes:
                arguments.out.mkdir(parents=True, exist_ok=True)
                (arguments.out / case).write_bytes(content)
                print(f"case {case}:", traceback.format_exc(), file=sys.stderr)
        outcomes[outcome] += 1
    for outcome, count in outcomes.most_common():
        print(f"{count:8,}  {outcome}")
    return int(any(outcome.startswith("FAILED") for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
