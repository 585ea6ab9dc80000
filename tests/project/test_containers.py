"""What can be checked of the image and the compose file without a container engine."""

import json
import re
import subprocess
import sys

import pytest
import yaml

from peakbridge_service.cli.arguments import build_parser
from peakbridge_service.settings import Settings


@pytest.fixture(scope="module")
def compose(checkout):
    return yaml.safe_load((checkout / "docker-compose.yml").read_text())


@pytest.fixture(scope="module")
def dockerfile(checkout):
    """Each instruction, with its arguments."""
    lines = (checkout / "Dockerfile").read_text().splitlines()
    return [line.split(maxsplit=1) for line in lines if line and not line.startswith("#")]


def test_the_compose_file_follows_its_schema(checkout):
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*check, checkout / "docker-compose.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_services_wait_for_what_they_need(compose):
    services = compose["services"]
    assert set(services["migrate"]["depends_on"]) == {"postgres"}
    for name in ("api", "worker"):
        waits = services[name]["depends_on"]
        assert waits["migrate"]["condition"] == "service_completed_successfully"
    for service in services.values():
        for needed, wait in service.get("depends_on", {}).items():
            assert ("healthcheck" in services[needed]) == (wait["condition"] == "service_healthy")


def test_data_lives_in_named_volumes(compose):
    mounts = [mount for one in compose["services"].values() for mount in one.get("volumes", [])]
    assert {mount.split(":")[0] for mount in mounts} == set(compose["volumes"])
    assert compose["services"]["postgres"]["volumes"]


def test_only_the_api_is_published_and_no_password_has_a_default(compose):
    services = compose["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    passwords = {
        value
        for service in services.values()
        for name, value in service.get("environment", {}).items()
        if "PASSWORD" in name
    }
    (password,) = passwords
    assert re.fullmatch(r"\$\{POSTGRES_PASSWORD:\?.+\}", password)


def test_containers_use_commands_and_settings_that_exist(compose, dockerfile):
    ours = [service for service in compose["services"].values() if "build" in service]
    commands = [json.loads(dict(dockerfile)["CMD"]), *(service["command"] for service in ours)]
    assert all(build_parser().parse_args(command).run for command in commands)
    known = {f"PEAKBRIDGE_{name.upper()}" for name in Settings.model_fields}
    assert set(re.findall(r"PEAKBRIDGE_\w+", str([ours, dockerfile]))) <= known


def test_the_image_copies_files_that_exist_and_does_not_run_as_root(checkout, dockerfile):
    copies = [rest.split() for word, rest in dockerfile if word == "COPY" and "--from" not in rest]
    let_in = (checkout / ".dockerignore").read_text().split()
    for source in (source for copy in copies for source in copy[:-1]):
        assert (checkout / source).exists()
        assert f"!{source}" in let_in
    assert int(dict(dockerfile)["USER"]) > 0


def test_every_setting_can_be_given_in_the_env_file(compose):
    for service in (one for one in compose["services"].values() if "build" in one):
        assert [entry["path"] for entry in service["env_file"]] == [".env"]
        for name, value in service["environment"].items():
            assert not name.startswith("PEAKBRIDGE_") or value.startswith(f"${{{name}:-")


def test_the_image_keeps_embedded_data_in_a_volume(dockerfile):
    instructions = dict(dockerfile)
    assert f"PEAKBRIDGE_DATA_DIR={instructions['VOLUME']}" in instructions["ENV"].split()


def test_every_setting_is_documented(checkout):
    docs = (checkout / "docs/reference/settings.md").read_text("utf-8")
    assert [name for name in Settings.model_fields if name.upper() not in docs] == []
