"""One colour for each board, the same on the dashboard and in reports."""

from collections.abc import Iterable, Mapping

# Petroff's ten-colour sequence ("Accessible Color Sequences for Data Visualization", 2021), made
# to stay distinct under the common kinds of colour blindness. Its red is kept for alarms.
_HUES = "3f90da ffa90e 832db6 94a4a2 a96b59 92dadd b9ac70 717581 e76300"
# Each further nine boards get those mixed with this much white (above 0) or black (below).
_SHADES = (0.0, 0.45, -0.4, 0.22, -0.2, 0.6, -0.55, 0.33, -0.3, 0.11, -0.1, 0.7)


def board_colours(names: Iterable[str], kept: Mapping[str, str] | None = None) -> dict[str, str]:
    """A `#rrggbb` for each name, in order of first appearance. They repeat after 108 boards.

    A board keeps its colour when others leave, provided that they are still named, or that `kept`
    is the previous result. Those that left stay in the result, so they return in their colour.
    """
    colours = dict(kept or {})
    for name in names:
        if name not in colours:
            colours[name] = _colour(len(colours))
    return colours


def _colour(index: int) -> str:
    hues = _HUES.split()
    lap, hue = divmod(index, len(hues))
    shade = _SHADES[lap % len(_SHADES)]
    towards = 255 if shade > 0 else 0
    mixed = (round(part + abs(shade) * (towards - part)) for part in bytes.fromhex(hues[hue]))
    return f"#{bytes(mixed).hex()}"
