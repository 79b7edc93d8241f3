"""The `actual` sections: what meters read in a rolling run."""

from gridgossip.files.scenario import schema
from gridgossip.files.scenario.boards import check_sun
from gridgossip.files.scenario.findings import Findings
from gridgossip.files.scenario.tracks import Track, Tracks
from gridgossip.model.scenario import DEMAND, Series, SeriesKey


def build_actual(
    fleet: schema.Fleet, tracks: Tracks, findings: Findings
) -> dict[SeriesKey, Series]:
    found: dict[SeriesKey, Track] = {}
    if fleet.demand.actual.load is not None:
        found[DEMAND] = tracks.actual(("demand", "actual"), fleet.demand.actual, "load")
        _check_demand_bus(fleet, findings)
    for name, board in fleet.boards.items():
        where = ("boards", name, "actual")
        if board.actual.load is not None:
            found[name, "load"] = tracks.actual(where, board.actual, "load")
        if board.actual.available is not None:
            found[name, "available"] = sun = tracks.actual(where, board.actual, "available")
            check_sun(sun, board.actual.available, tracks)
            if not board.solar and not findings.in_doubt("boards", name, "solar"):
                fix = "add `solar` with the forecast, or move this to a board that has it"
                findings.add(sun.where, "this board has no sun", fix)
    forecasts = tracks.forecasts()
    for key, track in found.items():
        endless = track.is_number or track.clocks
        if not endless and len(track.values) < len(forecasts.get(key, ())):
            ending = f"it ends after slot {len(track.values)}, before its forecast does"
            findings.note(track.where, f"{ending}. From there on, its last horizon repeats.")
    return {key: track.values for key, track in found.items()}


def _check_demand_bus(fleet: schema.Fleet, findings: Findings) -> None:
    """A board's meter sees its own bus, and the lines' flows depend on where a load is."""
    name = fleet.demand.board or next(iter(fleet.boards), "")
    board = fleet.boards.get(name)
    if fleet.network and board and fleet.demand.bus not in (None, board.bus):
        cause = f"the demand is at bus {fleet.demand.bus}, where `{name}` cannot measure it"
        fix = "name a `board` at that bus, or give the load and its `actual` to a board there"
        findings.add(("demand", "actual"), cause, fix)
