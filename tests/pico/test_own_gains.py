"""The flashed firmware measures its graph, in a Pico's own arithmetic."""

import json

import pytest

from rigs.cases import error_of_json
from rigs.live import farm, save, scenario_of

pytestmark = [pytest.mark.pico, pytest.mark.timeout(1200)]


def test_a_pico_chooses_its_gain_with_the_others(pico, gridgossip):
    fleet = farm(without=["diesel", "battery"])
    fleet["boards"]["gas"]["hardware"] = {"kind": "pico", "port": pico.port}
    save(fleet)
    gridgossip("flash")
    result = json.loads(gridgossip("run", "--gains", "boards", "--json").stdout)
    assert result["converged"] and not result["missing"]
    assert not result["health"]["gas"]["emulated"]
    assert error_of_json(scenario_of(fleet), result) <= 1e-4
