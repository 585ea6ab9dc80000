import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import peakbridge


def test_version(cli):
    assert cli("--version") == (0, f"peakbridge {peakbridge.__version__}\n", "")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "peakbridge_service", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "align" in done.stdout
    assert "argparse" in imported
    assert not imported & {"peakbridge", "numpy", "pydantic", "sqlalchemy", "httpx"}


def test_inspect_prints_the_librarys_reading(cli, tables):
    options = {"samples": "S0[12]"}
    outcome = cli("inspect", tables[0], "--json", "--options", json.dumps(options))
    summary = peakbridge.read_table(tables[0], options).summary
    assert json.loads(outcome.out) == summary.model_dump(mode="json")


def test_inspect_speaks_plainly_by_default(cli):
    Path("small.csv").write_text("mz,rt,liver\n100.5,2.25,10\n200.5,3.5,20\n")
    outcome = cli("inspect", "small.csv")
    assert outcome.status == 0
    for fact in ("1: 'liver'", "2 kept of 2", "m/z 100.50000 at 2.250 min"):
        assert fact in outcome.out


def test_inspect_takes_a_sample_sheet(cli, tables):
    Path("sheet.csv").write_text(
        "sample,batch\n" + "".join(f"T1_S0{number},May\n" for number in range(1, 5))
    )
    outcome = cli("inspect", tables[0], "--json", "--sample-sheet", "sheet.csv")
    assert {sample["batch"] for sample in json.loads(outcome.out)["samples"]} == {"May"}


def test_inspect_says_where_each_fact_came_from_and_which_file_is_at_fault(cli):
    Path("small.csv").write_text("mz,rt,Blank_1,QC_1,a,b\n100.5,2.25,10,20,30,40\n")
    Path("sheet.csv").write_text("file,type,Run order\nQC_1,sample,1\nBlank_1,Unknown,2\n")
    command = ("inspect", "small.csv", "--sample-sheet", "sheet.csv")
    for fact in ("1 blank [name]", "2 [sheet: Run order]", "QC_1 (study)"):
        assert fact in cli(*command).out
    assert "study [type], type 'sample' [sheet: type], order 1" in cli(*command, "--samples").out
    Path("sheet.csv").write_text("file,order\nQC_1,first\n")
    assert "error: sheet.csv: In the sample sheet: Row 1" in cli(*command).err


def test_inspect_takes_spectra_and_options_in_cp1252(cli):
    Path("small.csv").write_text("key,mz,rt,Größe,b\nF1,100.5,2.25,10,3\n", encoding="utf-8")
    Path("small.mgf").write_text("BEGIN IONS\nTITLE=F1\n60.5 7\nEND IONS\n")
    Path("options.json").write_text('{"samples": "Größe"}', encoding="cp1252")
    flags = ("--json", "--spectra", "small.mgf", "--options", "options.json")
    summary = json.loads(cli("inspect", "small.csv", *flags).out)
    assert (summary["spectrum_count"], summary["columns"]["samples"]) == (1, ["Größe"])


@pytest.mark.parametrize("arrived", ["{rt_unit: s}", "'{rt_unit:s}'"])
def test_json_that_lost_its_quotes_is_blamed_on_the_shell(cli, arrived):
    outcome = cli("inspect", "small.csv", "--options", arrived)
    assert (outcome.status, "cmd.exe" in outcome.err) == (2, True)


def test_the_limits_of_a_server_hold_on_the_command_line(cli, tables, monkeypatch):
    monkeypatch.setenv("PEAKBRIDGE_LIMITS__MAX_FEATURES", "10")
    outcome = cli("inspect", tables[0])
    assert (outcome.status, "max_features" in outcome.err) == (2, True)


def test_foreign_variables_and_a_lower_case_level_do_no_harm(cli, monkeypatch):
    for name in ("PORT", "SERVICE_HOST", "API_KEY", "LOG_LEVEL"):
        monkeypatch.setenv(f"PEAKBRIDGE_{name}", "debug")
    assert cli("migrate").status == 0


def test_an_interruption_during_the_imports_is_quiet(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.delitem(sys.modules, "peakbridge_service.cli.service", raising=False)
    monkeypatch.setattr(sys, "meta_path", [SimpleNamespace(find_spec=interrupt)])
    assert cli("migrate") == (130, "", "")


def test_migrate_can_be_repeated(cli, postgres, monkeypatch):
    monkeypatch.setenv("PEAKBRIDGE_DATABASE_URL", postgres.new_database())
    assert [cli("migrate").status for _ in range(2)] == [0, 0]


@pytest.mark.parametrize(
    ("arguments", "variables", "status", "cause"),
    [
        (["serve", "--port", "70000"], {}, 2, "not a port"),
        (["worker", "--concurrency", "0"], {}, 2, "above 0"),
        (["migrate"], {"PEAKBRIDGE_MAX_ATTEMPTS": "many"}, 2, "PEAKBRIDGE_MAX_ATTEMPTS"),
        (["migrate"], {"PEAKBRIDGE_LIMITS": "{"}, 2, "not valid JSON"),
        (["migrate"], {"PEAKBRIDGE_DATABASE_URL": "nonsense"}, 1, "PEAKBRIDGE_DATABASE_URL"),
        (["migrate"], {"PEAKBRIDGE_DATABSE_URL": "x"}, 2, "mean PEAKBRIDGE_DATABASE_URL?"),
        (["keys", "list"], {}, 1, "no database in"),
        (["worker"], {}, 1, "PEAKBRIDGE_BROKER_URL"),
    ],
)
def test_a_bad_set_up_gets_one_line(cli, monkeypatch, arguments, variables, status, cause):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    outcome = cli(*arguments)
    assert outcome.status == status
    assert len(outcome.err.splitlines()) == 1
    assert cause in outcome.err
