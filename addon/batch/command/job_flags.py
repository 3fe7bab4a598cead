"""A job's own flags, made from the declarations in `core/options`."""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from types import UnionType
from typing import Union, get_args, get_origin, get_type_hints

from ....core.options import Job
from ....core.options.declaration import Option
from ....core.rotation import euler


@dataclass(frozen=True)
class Flag:
    field: str
    declared: Option
    default: object
    types: tuple[object, ...]  # what the field's annotation allows

    @property
    def name(self) -> str:
        return self.declared.flag or "--" + self.field.replace("_", "-")

    @property
    def choices(self) -> list[str]:
        return [choice.value for choice in self.declared.choices]

    @property
    def help(self) -> str:
        """The declared help, the choices where a word stands in for them, and the default."""
        text = self.declared.help
        if self.choices and self.declared.unit:
            text += f": {', '.join(map(typed, self.choices))}"
        if self.default and not isinstance(self.default, bool):
            shown = f"{self.default:g}" if isinstance(self.default, float) else str(self.default)
            text += f" (default {typed(shown)})"
        return (text[0].lower() + text[1:]).replace("%", "%%")


def typed(identifier: str) -> str:
    """One of Blender's identifiers as it is typed: EVERY_FRAME is every-frame, and XYZ stays."""
    return identifier if identifier in euler.ORDERS else identifier.lower().replace("_", "-")


def flags_of(job: Job) -> Iterator[Flag]:
    """The job's own options first, and then those that it shares with other jobs."""
    hints, declared = get_type_hints(job.options), job.options.declared()
    own = job.options.__annotations__
    for field in sorted(fields(job.options), key=lambda field: field.name not in own):
        if declared[field.name].flag is not False:
            hint = hints[field.name]
            allowed = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
            types = tuple(get_origin(one) or one for one in allowed)
            yield Flag(field.name, declared[field.name], field.default, types)


def add_to(parser: argparse.ArgumentParser, job: Job) -> None:
    """A flag that is not given parses as None, which leaves the default to the options class."""
    add = parser.add_argument
    for flag in flags_of(job):
        name, field, unit, help = flag.name, flag.field, flag.declared.unit, flag.help
        if flag.choices:
            shown = unit or "|".join(map(typed, flag.choices))
            add(name, dest=field, help=help, type=_one_of(flag.choices), metavar=shown)
        elif bool in flag.types and flag.default:
            add(name, dest=field, help=help, action=argparse.BooleanOptionalAction)
        elif bool in flag.types:
            add(name, dest=field, help=help, action="store_true", default=None)
        elif tuple in flag.types:
            add(name, dest=field, help=help, type=float, nargs=2, metavar=("START", "END"))
        else:
            kind = str if str in flag.types else float if float in flag.types else int
            add(name, dest=field, help=help, type=kind, metavar=unit)


def words_for(job: Job, options: dict[str, object]) -> Iterator[str]:
    """The job's name and the flags that would ask for these options again."""
    yield job.name
    for flag in flags_of(job):
        value = options[flag.field]
        if value == flag.default:
            continue
        yield flag.name.replace("--", "--no-", 1) if value is False else flag.name
        if isinstance(value, list | tuple):
            yield from (f"{number:g}" for number in value)
        elif not isinstance(value, bool):
            yield typed(str(value)) if flag.choices else str(value)


def _one_of(known: list[str]) -> Callable[[str], str]:
    """Takes any of these identifiers, in any letter case, with - or _."""

    def parse(text: str) -> str:
        name = text.upper().replace("-", "_")
        if name not in known:
            shown = ", ".join(map(typed, known))
            raise argparse.ArgumentTypeError(f"{text!r} is not one of {shown}")
        return name

    return parse


def options_from(args: argparse.Namespace, job: Job) -> dict[str, object]:
    """The job's options, with defaults filled in. Raises ValueError if they make no sense."""
    if job.name == "convert" and not (args.mode or args.reduce):
        raise ValueError("convert needs --to MODE, or --reduce")
    given = {name: getattr(args, name, None) for name in job.options.declared()}
    chosen = job.options(**{name: value for name, value in given.items() if value is not None})
    return dict(vars(chosen))
