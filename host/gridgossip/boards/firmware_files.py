"""Where the files that run on a board are, in a checkout and in an installed wheel."""

from importlib.util import find_spec
from pathlib import Path

import gridgossip_agent
from gridgossip.errors import GridGossipError

AGENT_FOLDER = Path(gridgossip_agent.__file__).parent

# The agent uses the MQTT library's packet codec alone.
_MQTT_FILES = ("__init__.py", "_wire.py")
_NOT_FLASHED = ("emulated/", "protocol/config.py")


def mqtt_folder() -> Path:
    spec = find_spec("chumicro_mqtt")
    if spec is None or spec.origin is None:
        raise GridGossipError("chumicro-mqtt is missing; install gridgossip again with pip")
    return Path(spec.origin).parent


def board_sources() -> dict[str, Path]:
    """Path on the board -> source file, for all that a board runs. `main.py` comes last."""
    sources = {f"lib/chumicro_mqtt/{name}": mqtt_folder() / name for name in _MQTT_FILES}
    for file in sorted(AGENT_FOLDER.rglob("*.py")):
        relative = file.relative_to(AGENT_FOLDER)
        if not relative.as_posix().startswith(_NOT_FLASHED):
            sources[f"lib/gridgossip_agent/{relative.as_posix()}"] = file
    packaged = Path(__file__).parent / "board_files" / "main.py"
    sources["main.py"] = packaged if packaged.exists() else AGENT_FOLDER.parent / "main.py"
    return sources
