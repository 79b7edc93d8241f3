"""The built wheel, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from rigs.cases import TOLERANCE, case, error_of_json

PACKAGES = {
    "gridgossip": "host",
    "gridgossip_agent": "firmware",
    "gridgossip_broker": "mqtt_broker",
}


@pytest.mark.slow
def test_the_wheel_is_whole_and_its_demo_and_example_tests_run_from_any_folder(request, tmp_path):
    root, site = request.config.rootpath, tmp_path / "site"
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", ".", root]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(Path().glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert {each.name for each in site.iterdir() if each.suffix != ".dist-info"} == PACKAGES.keys()
    for package, home in PACKAGES.items():
        for file in (root / home / package).rglob("*.*"):
            assert file.suffix == ".pyc" or (site / file.relative_to(root / home)).is_file(), file

    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output([sys.executable, *words], env=environment, text=True)

    sources = (
        "from gridgossip.boards.firmware_files import board_sources as s; print(s()['main.py'])"
    )
    assert Path(python("-c", sources).strip()).is_relative_to(site)
    result = json.loads(python("-m", "gridgossip", "demo", "--json"))
    assert error_of_json(case("paper"), result) <= TOLERANCE

    # They get their fixture through the wheel's entry point alone.
    shutil.copytree(root / "examples" / "ci", "examples/ci")
    assert "6 passed" in python("-m", "pytest", "examples/ci")
