"""How a fleet is to solve its problem, as opposed to what the problem is."""

from dataclasses import dataclass, field, replace
from numbers import Integral
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any, Literal, cast, get_args

from gridgossip.errors import InputError, Problem
from gridgossip.model.options import Options, checked
from gridgossip.model.user_file import UserFile

BuiltIn = Literal["dac", "admm", "euler"]
Method = BuiltIn | UserFile  # `str` of either is its name
GainsRule = Literal["auto", "theorem", "boards"]
METHOD_CHOICES = "dac, admm, euler, or the path of your own method's .py file"


def method_named(name: str | PathLike[str], folder: Path = Path()) -> Method:
    """A user's own is read, and not executed. Its path starts from `folder`."""
    if name in get_args(BuiltIn):
        return cast(BuiltIn, name)
    if not (isinstance(name, str | PathLike) and Path(name).suffix.lower() == ".py"):
        raise InputError(Problem(f"there is no method {str(name)!r}", f"use {METHOD_CHOICES}"))
    return UserFile.read(folder / expanduser(name))


def user_files(method: Method) -> list[UserFile]:
    return [method] if isinstance(method, UserFile) else []


@dataclass(frozen=True)
class Euler:
    """The parameters of equation (10), in the file's units. The defaults are Section V's.

    `initial` gives every board's injection slot by slot, as "min", "max" or a power, and repeats
    if the horizon is longer.
    """

    epsilon: float = 0.007
    alpha: float = 4.0
    beta: float = 10.0
    nu1: float = 0.65
    nu2: float = 0.65
    step: float = 0.01
    initial: tuple[str | float, ...] = ("max", "max", "min", "min", "max", "min")


@dataclass(frozen=True)
class Settings:
    method: Method = "dac"
    gains: GainsRule = "auto"
    rounds: int | None = None  # run exactly this many, whatever the residuals
    max_rounds: int = 20_000  # give up on a plan after this many
    euler: Euler = Euler()
    rolling: bool = False  # commit a step and re-plan at each slot
    speed: float = 1.0  # of the slot clock against real time; infinite: as soon as settled
    options: Options = field(default_factory=dict)  # the method's parameters
    every_round: bool = False  # the boards report each round, and not just every few

    def __post_init__(self) -> None:
        if self.gains not in get_args(GainsRule):
            cause = f"there is no rule for gains {self.gains!r}"
            raise InputError(Problem(cause, "use one of auto, theorem, boards"))
        if self.gains == "boards" and self.method != "dac":
            raise InputError(Problem("the boards choose gains only for dac", "use the method dac"))
        count_of("max_rounds", self.max_rounds)
        if self.rounds is not None:
            object.__setattr__(self, "rounds", count_of("rounds", self.rounds))
        built_in = None if isinstance(self.method, UserFile) else self.method
        given: dict[str, Any] = checked(self.options, built_in)
        object.__setattr__(self, "options", given)
        if self.method == "euler":
            object.__setattr__(self, "euler", replace(self.euler, **given))
        elif self.method == "dac" and self.gains != "auto" and given:
            cause = f"{next(iter(given))} is set, but the gains are `{self.gains}`"
            raise InputError(Problem(cause, "leave out one of the two"))


def count_of(what: str, value: object, least: int = 1) -> int:
    """NumPy's whole numbers will do too."""
    if isinstance(value, bool) or not (isinstance(value, Integral) and least <= int(value) <= 1e9):
        raise InputError(Problem(f"{what} is {value!r}", f"give a whole number from {least}"))
    return int(value)
