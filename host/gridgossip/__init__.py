"""Economic dispatch with no central controller.

    import gridgossip
    result = gridgossip.simulate(gridgossip.load_scenario("boards.yaml"))

The names in `__all__` are the whole public API. Every submodule is private.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridgossip.api.comparison import Comparison, compare
    from gridgossip.api.fleet import Fleet
    from gridgossip.api.results import Result
    from gridgossip.api.simulation import simulate
    from gridgossip.errors import GridGossipError, InfeasibleError, InputError
    from gridgossip.files.scenario import alter, load_scenario, make_scenario

__all__ = [
    "Comparison",
    "Fleet",
    "GridGossipError",
    "InfeasibleError",
    "InputError",
    "Result",
    "alter",
    "compare",
    "load_scenario",
    "make_scenario",
    "simulate",
]

_HOMES = {
    "api.comparison": ("Comparison", "compare"),
    "api.fleet": ("Fleet",),
    "api.results": ("Result",),
    "api.simulation": ("simulate",),
    "errors": ("GridGossipError", "InfeasibleError", "InputError"),
    "files.scenario": ("alter", "load_scenario", "make_scenario"),
}


def __getattr__(name: str) -> object:
    """Import on first use, so that `gridgossip --help` does not wait for NumPy."""
    from importlib import import_module

    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"gridgossip.{home}"), name)
    raise AttributeError(f"module 'gridgossip' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
