"""What else a change of mode would alter: drivers and constraints, and how to hold them still."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import pi
from typing import Any, NamedTuple

from ...core.model.problems import Note, Refusal
from ...core.model.track import Track
from ...core.planners.convert.reuse import same_turns, used_channels
from ...core.rotation import modes
from .drivers import Drivers, Link
from .rotators import MODE_PROPERTY, Rotator, is_editable, property_of


class Setting(NamedTuple):
    struct: Any
    name: str
    value: object


@dataclass
class Dependents:
    settings: list[Setting] = field(default_factory=list)  # to make along with the conversion
    notes: list[Note] = field(default_factory=list)
    obstacles: list[Refusal] = field(default_factory=list)  # these can be forced
    watched: list[Any] = field(default_factory=list)  # the drivers that forcing would upset


def effective_order(mode: str) -> str:
    """The order that "Default" and "Auto" stand for."""
    return mode if modes.is_euler(mode) else "XYZ"


def order_followers(holder: Any) -> Iterator[tuple[Any, str | None]]:
    """Constraints that use their owner's Euler order, with the setting that can pin it."""
    for constraint in holder.constraints:
        names: list[str] = []
        if constraint.type in ("COPY_ROTATION", "LIMIT_ROTATION"):
            names = ["euler_order"]
        elif constraint.type == "TRANSFORM":  # its source side follows the owner too
            names = ["from_rotation_mode"] * (constraint.map_from == "ROTATION")
            names += ["to_euler_order"] * (constraint.map_to == "ROTATION")
        elif constraint.type == "CHILD_OF":
            if len({getattr(constraint, f"use_rotation_{axis}") for axis in "xyz"}) > 1:
                yield constraint, None
        elif constraint.type == "PIVOT" and constraint.rotation_range != "ALWAYS_ACTIVE":
            yield constraint, None
        yield from ((constraint, name) for name in names if getattr(constraint, name) == "AUTO")


def dependents(
    drivers: Drivers, rotator: Rotator, old: Sequence[str], new: str, tracks: Sequence[Track]
) -> Dependents:
    """`old` lists the modes that the rotator is in at any time, and `tracks` its animation."""
    survey = _Survey(drivers, rotator, old, new, tracks)
    survey.constraints()
    if rotator in drivers.writing or rotator in drivers.reading:
        survey.paths()
    for link in drivers.following.get(rotator, ()):
        survey.auto_variable(link)
    return survey.result


class _Survey:
    def __init__(
        self,
        drivers: Drivers,
        rotator: Rotator,
        old: Sequence[str],
        new: str,
        tracks: Sequence[Track],
    ) -> None:
        self.rotator, self.old, self.new, self.tracks = rotator, old, new, tracks
        self.writers = drivers.writing.get(rotator, [])
        self.readers = drivers.reading.get(rotator, [])
        self.orders = {effective_order(mode) for mode in old}
        self.result = Dependents()

    def _block(self, cause: str, reason: str, advice: str, link: Link | None = None) -> None:
        self.result.obstacles.append(Refusal(cause, reason, advice))
        if link:
            self.result.watched.append(link.fcurve)

    def _pin(self, struct: Any, name: str, label: str, link: Link | None = None) -> None:
        cause = "driver" if link else "constraint"
        if len(self.orders) > 1:
            reason = f"{label} follows its keyed rotation mode"
            self._block(cause, reason, "Choose an Euler order there first", link)
        elif not is_editable(struct, name) or (link and struct.id_data.override_library):
            reason = f"{label} follows its Euler order, and comes from a library"
            self._block(cause, reason, "Choose an Euler order there in the library file", link)
        else:
            (order,) = self.orders
            self.result.settings.append(Setting(struct, name, order))
            self.result.notes.append(
                Note("order_pinned", f"{label} now has its order set to {order}")
            )

    def constraints(self) -> None:
        if self.orders == {effective_order(self.new)}:
            return
        for constraint, name in order_followers(self.rotator.holder):
            label = f'the constraint "{constraint.name}"'
            if name:
                self._pin(constraint, name, label)
            else:
                reason = f"{label} works in its Euler order, and has no setting to keep the old one"
                self._block("constraint", reason, "Make it treat all axes alike, or replace it")

    def auto_variable(self, link: Link) -> None:
        if list(self.old) == [self.new]:
            return
        if not any(modes.is_euler(mode) for mode in (*self.old, self.new)):
            return
        axis = "XYZ".find(link.target.transform_type[-1])
        if axis >= 0 and modes.is_euler(self.old[0]) and self._passes_half_turn(axis):
            # Only "Auto" on an Euler target counts whole turns; a pinned order wraps at 180°.
            reason = f"{link.label} follows its {'XYZ'[axis]} rotation past 180°"
            self._block("driver", reason, "Drive it from a custom property instead", link)
        self._pin(link.target, MODE_PROPERTY, link.label, link)

    def _passes_half_turn(self, axis: int) -> bool:
        curves = [t.curves[axis] for t in self.tracks if modes.is_euler(t.mode)]
        return (
            abs(self.rotator.stored("XYZ")[axis]) > pi
            or any(
                w.name == "rotation_euler" and w.fcurve.array_index == axis for w in self.writers
            )
            or any(
                abs(c.keys["co"][:, 1]).max() > pi
                or c.linear_ends
                or "REPEAT_OFFSET" in (c.cycles or ())
                for c in filter(None, curves)
            )
        )

    def paths(self) -> None:
        live = {property_of(mode, delta) for mode in self.old for delta in (False, True)}
        waking = {property_of(self.new, delta) for delta in (False, True)} - live
        used = self._used_axes()
        unchanged = used is not None and same_turns(self.old[0], self.new, used)
        upset = {MODE_PROPERTY} | (set() if unchanged else live)
        for link in self.writers:
            if link.name in waking and not link.fcurve.mute:
                self._silence(link)
            elif link.name in upset and not self._move_to_angle(link, used):
                advice = "Bake the driver to keys, or drive a parent instead"
                self._block("driver", f"a driver sets its {link.name}", advice, link)
        for link in self.readers:
            if link.name in upset | waking:
                advice = "Make the variable a Transform Channel with a fixed order"
                self._block("driver", f"{link.label} reads its {link.name}", advice, link)

    def _used_axes(self) -> list[bool] | None:
        """The Euler axes that anything ever turns it about; None if it is not always Euler."""
        if len(self.old) > 1 or not modes.is_euler(self.old[0]):
            return None
        stored = [self.rotator.stored("XYZ")]
        if self.rotator.bone is None:
            stored.append(self.rotator.stored("XYZ", delta=True))
        rows = [[abs(value) > 1e-6 for value in values] for values in stored]
        rows += [used_channels(track) for track in self.tracks]
        driven = {link.fcurve.array_index for link in self.writers if link.name.endswith("euler")}
        return [axis in driven or any(row[axis] for row in rows) for axis in range(3)]

    def _silence(self, link: Link) -> None:
        if link.fcurve.id_data.override_library:
            reason = f"an idle driver on its {link.name} would start to play"
            self._block("driver", reason, "Remove the driver in the library file", link)
            return
        self.result.settings.append(Setting(link.fcurve, "mute", True))
        message = f"the idle driver on {link.name}[{link.fcurve.array_index}] is now muted"
        self.result.notes.append(Note("driver_muted", message))

    def _move_to_angle(self, link: Link, used: list[bool] | None) -> bool:
        """The one driven axis of an otherwise still rotation is exactly an axis-angle's angle."""
        alone = len(self.writers) == 1 and not (self.tracks or self.readers)
        if not (alone and used and sum(used) == 1 and self.new == modes.AXIS_ANGLE):
            return False
        if link.name != "rotation_euler" or self.rotator.obj.override_library:
            return False
        name = property_of(self.new)
        angle = self.rotator.stored("XYZ")[link.fcurve.array_index]
        self.result.settings += [
            Setting(link.fcurve, "data_path", self.rotator.path(name)),
            Setting(link.fcurve, "array_index", 0),
            Setting(self.rotator.holder, name, (angle, *map(float, used))),
        ]
        self.result.notes.append(Note("driver_moved", "its driver now sets the angle"))
        return True
