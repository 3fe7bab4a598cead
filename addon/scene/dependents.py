"""What is known to depend on a rotation mode, and how to hold it still.

This list mends and explains. It is not the judge: playing the scene is (see `addon/proof`).
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import pi
from typing import NamedTuple

import bpy
from bpy.types import (
    ChildOfConstraint,
    Constraint,
    KeyingSetPath,
    PivotConstraint,
    TransformConstraint,
    bpy_struct,
)

from ...core.model.kinds import Cause
from ...core.model.problems import Note, Refusal
from ...core.model.track import Track
from ...core.planners.convert.reuse import same_turns, used_channels
from ...core.rotation import modes
from ...core.rotation.modes import Mode
from . import path_users
from .bindings import ActionIndex
from .drivers import DriverLinks, Link, needs_python, owner_of, target_holder
from .rotators import MODE_PROPERTY, Holder, Rotator, holders_of, is_editable, property_of


class Adjustment(NamedTuple):
    struct: bpy_struct
    name: str
    value: object


@dataclass
class Dependents:
    adjustments: list[Adjustment] = field(default_factory=list)  # to make along with the conversion
    notes: list[Note] = field(default_factory=list)
    obstacles: list[Refusal] = field(default_factory=list)  # sure to break; they can be forced
    # These may or may not break. They are obstacles unless the rotator is seen to turn with the
    # scene staying the same.
    doubts: list[Refusal] = field(default_factory=list)


def effective_order(mode: Mode) -> Mode:
    """The order that "Default" and "Auto" stand for."""
    return mode if modes.is_euler(mode) else "XYZ"


def _takes_some_axes(constraint: Constraint) -> bool:
    if not isinstance(constraint, ChildOfConstraint):
        return False
    return (
        len({constraint.use_rotation_x, constraint.use_rotation_y, constraint.use_rotation_z}) > 1
    )


def order_followers(holder: Holder) -> Iterator[tuple[Constraint, str | None]]:
    """Constraints that use their owner's Euler order, with the setting that can pin it."""
    for constraint in holder.constraints:
        names: list[str] = []
        if constraint.type in ("COPY_ROTATION", "LIMIT_ROTATION"):
            names = ["euler_order"]
        elif isinstance(constraint, TransformConstraint):  # its source side follows the owner too
            names = ["from_rotation_mode"] * (constraint.map_from == "ROTATION")
            names += ["to_euler_order"] * (constraint.map_to == "ROTATION")
        elif _takes_some_axes(constraint) or (
            isinstance(constraint, PivotConstraint) and constraint.rotation_range != "ALWAYS_ACTIVE"
        ):
            yield constraint, None
        yield from ((constraint, name) for name in names if getattr(constraint, name) == "AUTO")


class DependentIndex:
    """The file's dependents, each kind gathered once, when it is first asked for."""

    def __init__(self, actions: ActionIndex) -> None:
        self._user_map = actions.user_map

    @cached_property
    def drivers(self) -> DriverLinks:
        return DriverLinks()

    @cached_property
    def keying_sets(self) -> dict[Rotator, list[tuple[str, str, KeyingSetPath]]]:
        return path_users.keying_set_paths()

    @cached_property
    def shaders(self) -> dict[Rotator, list[tuple[str, str]]]:
        return path_users.shader_attributes(self._user_map)

    @cached_property
    def partial_children(self) -> dict[Rotator, list[str]]:
        """Child Of on some axes also uses its target's order. By target: the owners' names."""
        found = defaultdict(list)
        for holder in (holder for obj in bpy.data.objects for holder in holders_of(obj)):
            for c in holder.constraints:
                if isinstance(c, ChildOfConstraint) and c.target and _takes_some_axes(c):
                    found[Rotator(target_holder(c.target, c.subtarget))].append(holder.name)
        return found

    def of(
        self, rotator: Rotator, old: Sequence[Mode], new: Mode, tracks: Sequence[Track]
    ) -> Dependents:
        """`old` lists the modes that the rotator is in at any time, and `tracks` its animation."""
        return _ModeChange(self, rotator, old, new, tracks).dependents()


class _ModeChange:
    """What one rotator's change of mode means for each kind of dependent."""

    def __init__(
        self,
        index: DependentIndex,
        rotator: Rotator,
        old: Sequence[Mode],
        new: Mode,
        tracks: Sequence[Track],
    ) -> None:
        self.index, self.rotator = index, rotator
        self.old, self.new, self.tracks = old, new, tracks
        self.writers = index.drivers.of(rotator, "writes")
        self.readers = index.drivers.of(rotator, "reads")
        self.orders = {effective_order(mode) for mode in old}
        self.result = Dependents()

    def dependents(self) -> Dependents:
        if list(self.old) == [self.new]:
            return self.result
        if self.orders != {effective_order(self.new)}:
            self._constraints()
        for link in self.writers:
            self._writing_driver(link)
        for link in self.readers:
            self._reading_driver(link)
        for link in self.index.drivers.of(self.rotator, "follows"):
            self._auto_variable(link)
        self._shaders()
        self._keying_sets()
        return self.result

    @cached_property
    def _live(self) -> set[str]:
        """The properties that play now."""
        return {property_of(mode, delta) for mode in self.old for delta in (False, True)}

    @cached_property
    def _kept(self) -> set[str]:
        """The properties that play afterwards."""
        return {property_of(self.new, delta) for delta in (False, True)}

    @cached_property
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

    def _is_upset(self, name: str) -> bool:
        """Whether the property stops playing, starts to, or comes to mean something else."""
        if self._used_axes is not None and same_turns(self.old[0], self.new, self._used_axes):
            return name == MODE_PROPERTY
        return name == MODE_PROPERTY or name in self._live | self._kept

    def _add_obstacle(self, cause: Cause, reason: str, advice: str, sure: bool = True) -> None:
        found = self.result.obstacles if sure else self.result.doubts
        found.append(Refusal(cause, reason, advice))

    def _pin(self, struct: bpy_struct, name: str, label: str, cause: Cause) -> None:
        overridden = cause == "driver" and owner_of(struct).override_library
        if len(self.orders) > 1:
            reason = f"{label} follows its keyed rotation mode"
            self._add_obstacle(cause, reason, "Choose an Euler order there first", sure=False)
        elif overridden or not is_editable(struct, name):
            reason = f"{label} follows its Euler order, and comes from a library"
            self._add_obstacle(cause, reason, "Choose an Euler order there in the library file")
        else:
            (order,) = self.orders
            self.result.adjustments.append(Adjustment(struct, name, order))
            message = f"{label} now has its order set to {order}"
            self.result.notes.append(Note("order_pinned", message))

    def _constraints(self) -> None:
        unpinned = [f"a Child Of on {n}" for n in self.index.partial_children.get(self.rotator, ())]
        for constraint, name in order_followers(self.rotator.holder):
            label = f'the constraint "{constraint.name}"'
            if name:
                self._pin(constraint, name, label, "constraint")
            else:
                unpinned.append(label)
        for label in unpinned:
            reason = f"{label} works in its Euler order, and has no setting to keep the old one"
            advice = "Make it treat all axes alike, or replace it"
            self._add_obstacle("constraint", reason, advice, sure=False)

    def _auto_variable(self, link: Link) -> None:
        if not (link.target and any(modes.is_euler(mode) for mode in (*self.old, self.new))):
            return
        axis = "XYZ".find(link.target.transform_type[-1])
        if axis >= 0 and modes.is_euler(self.old[0]) and self._passes_half_turn(axis):
            # Only "Auto" on an Euler target counts whole turns; a pinned order wraps at 180°.
            reason = f"{link.label} follows its {'XYZ'[axis]} rotation past 180°"
            advice = "Drive it from a custom property instead"
            self._add_obstacle("driver", reason, advice, sure=needs_python(link.fcurve))
        self._pin(link.target, MODE_PROPERTY, link.label, "driver")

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

    def _goes_dead(self, link: Link) -> bool:
        """Whether it breaks at the next pose, whatever playing the scene shows."""
        stays_live = link.name in self._live & self._kept
        return not (stays_live or link.fcurve.mute) or needs_python(link.fcurve)

    def _writing_driver(self, link: Link) -> None:
        if link.name in self._kept - self._live:
            if not link.fcurve.mute:
                self._silence(link)
        elif self._is_upset(link.name) and not self._move_to_angle(link):
            advice = "Bake the driver to keys, or drive a parent instead"
            self._add_obstacle(
                "driver", f"a driver sets its {link.name}", advice, self._goes_dead(link)
            )

    def _reading_driver(self, link: Link) -> None:
        if self._is_upset(link.name):
            reason = f"{link.label} reads its {link.name}"
            advice = "Make the variable a Transform Channel with a fixed order"
            self._add_obstacle("driver", reason, advice, self._goes_dead(link))

    def _silence(self, link: Link) -> None:
        if link.owner.override_library:
            reason = f"an idle driver on its {link.name} would start to play"
            self._add_obstacle("driver", reason, "Remove the driver in the library file")
            return
        self.result.adjustments.append(Adjustment(link.fcurve, "mute", True))
        message = f"the idle driver on {link.name}[{link.fcurve.array_index}] is now muted"
        self.result.notes.append(Note("driver_muted", message))

    def _move_to_angle(self, link: Link) -> bool:
        """The one driven axis of an otherwise still rotation is exactly an axis-angle's angle."""
        alone, used = len(self.writers) == 1 and not (self.tracks or self.readers), self._used_axes
        if not (alone and used and sum(used) == 1 and self.new == modes.AXIS_ANGLE):
            return False
        if link.name != "rotation_euler" or self.rotator.obj.override_library:
            return False
        name = property_of(self.new)
        angle = self.rotator.stored("XYZ")[link.fcurve.array_index]
        self.result.adjustments += [
            Adjustment(link.fcurve, "data_path", self.rotator.path(name)),
            Adjustment(link.fcurve, "array_index", 0),
            Adjustment(self.rotator.holder, name, (angle, *map(float, used))),
        ]
        self.result.notes.append(Note("driver_moved", "its driver now sets the angle"))
        return True

    def _shaders(self) -> None:
        for shader, name in dict.fromkeys(self.index.shaders.get(self.rotator, ())):
            if self._is_upset(name):
                reason = f'an Attribute node in "{shader}" reads its {name}'
                advice = "Read a custom property there, driven by a Transform Channel"
                self._add_obstacle("shader", reason, advice)

    def _keying_sets(self) -> None:
        """A path to a property that no longer plays would key poses that are then lost."""
        notes = []
        for keying_set, name, path in self.index.keying_sets.get(self.rotator, ()):
            if name not in self._live - self._kept:
                continue
            new = property_of(self.new, name.startswith("delta"))
            if owner_of(path).library or not hasattr(self.rotator.holder, new):
                message = f'the keying set "{keying_set}" still keys {name}, which no longer plays'
                notes.append(Note("values_used", message, severity="warning"))
                continue
            self.result.adjustments += [
                Adjustment(path, "data_path", self.rotator.path(new)),
                Adjustment(path, "array_index", 0),
                Adjustment(path, "use_entire_array", True),
            ]
            notes.append(
                Note("keying_set_updated", f'the keying set "{keying_set}" now keys {new}')
            )
        self.result.notes += dict.fromkeys(notes)
