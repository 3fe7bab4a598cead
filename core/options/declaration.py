"""How an option is declared. Its flag, its operator property and its checks all come from this."""

from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Literal, NamedTuple, TypeVar

T = TypeVar("T")


class Choice(NamedTuple):
    value: str
    label: str
    help: str


@dataclass(frozen=True)
class Option:
    """What people are told about one field. The field's annotation gives its type."""

    label: str
    help: str  # one or two sentences, without the last full stop, as in Blender's tooltips
    choices: tuple[Choice, ...] = ()
    limits: tuple[float, float] | None = None
    unit: str | None = None  # what the number counts, such as "DEG"
    flag: str | Literal[False] | None = None  # None: made from the field's name; False: no flag
    panel: Literal["main", "more", False] = "more"  # in sight, folded away, or not a property


def option(
    default: T,
    label: str,
    help: str,
    *,
    choices: tuple[Choice, ...] = (),
    limits: tuple[float, float] | None = None,
    unit: str | None = None,
    flag: str | Literal[False] | None = None,
    panel: Literal["main", "more", False] = "more",
) -> T:
    """A field of an options class; see `Option`."""
    declared = Option(label, help, choices, limits, unit, flag, panel)
    return field(default=default, metadata={"option": declared})


@dataclass(frozen=True, kw_only=True)
class Options:
    """Raises ValueError for a value that its declaration does not allow."""

    @classmethod
    def declared(cls) -> dict[str, Option]:
        return {f.name: f.metadata["option"] for f in fields(cls)}

    def __post_init__(self) -> None:
        for declared in fields(self):
            value = getattr(self, declared.name)
            if value is not None or declared.default is not None:
                _check(declared.name.replace("_", " "), value, declared.metadata["option"])


def _check(name: str, value: object, declared: Option) -> None:
    allowed = [choice.value for choice in declared.choices]
    if allowed and value not in allowed:
        raise ValueError(f"the {name} must be one of {', '.join(allowed)}, not {value!r}")
    if declared.limits:
        low, high = declared.limits
        if not isinstance(value, Real) or not low <= float(value) <= high:
            raise ValueError(f"the {name} must be between {low:g} and {high:g}, not {value}")
