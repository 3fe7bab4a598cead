"""Rigs with known faults, and a way to read a panel where there is no window to draw it in."""

from types import SimpleNamespace

import bpy
from stage import animate, armature, bone, set_keys

from respin.addon.scene import rotators
from respin.addon.ui import state
from respin.addon.ui.findings import refresh

CALM = {1: (5, -10, 0), 11: (65, 30, -25), 24: (-15, 45, 60), 38: (15, -35, 20)}
WRAP = {1: (0, 0, 179), 2: (0, 0, -179), 10: (0, 0, -179), 11: (0, 0, 179)}
LOCK = {0: (0, 0, 0), 20: (40, 89, 50), 40: (70, 0, 0)}


def posed_rig(selected="b", name="Rig", **poses):
    """Bones a and b with harmless keys, unless others are given for them; in Pose Mode."""
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    rig = armature(name, bones=dict.fromkeys(("a", "b", *poses)))
    for holder in rig.pose.bones:
        animate(holder, poses.get(holder.name, CALM))
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj == rig)
    bpy.ops.object.mode_set(mode="POSE")
    rotators.select_only(rig, selected)
    return rig


def locked_bone():
    poses = {0: (0, 0, 0), 180: (0, 180, 0)}
    return set_keys(animate(bone(), poses), interpolation="LINEAR")


def panel():
    return bpy.context.window_manager.respin


def problems():
    return sorted((f.bone or f.object, f.kind) for f in state.results.check.problems)


def let_timer_run(monkeypatch):
    """Background mode runs no timers. Returns how many steps the refresh took."""
    monkeypatch.setattr(refresh, "PAUSE", 0)
    monkeypatch.setattr(refresh, "BETWEEN_STEPS", 0)
    bpy.context.view_layer.update()
    steps = 1
    while refresh.tick() is not None:
        steps += 1
    return steps


class Layout:
    """Notes what is drawn, and has Blender's own definitions judge every call."""

    def __init__(self, drawn=None, parent=None):
        vars(self).update(drawn=[] if drawn is None else drawn, parent=parent, enabled=True)

    def __setattr__(self, name, value):
        declared = bpy.types.UILayout.bl_rna.properties[name]
        assert declared.type != "BOOLEAN" or isinstance(value, bool), name
        vars(self)[name] = value

    @property
    def usable(self):
        return self.enabled and (self.parent is None or self.parent.usable)

    def __getattr__(self, function):
        parameters = bpy.types.UILayout.bl_rna.functions[function].parameters

        def call(*given, **named):
            named |= dict(zip(parameters.keys(), given, strict=False))
            assert set(named) <= set(parameters.keys()), function
            assert "icon" not in named or named["icon"] in parameters["icon"].enum_items
            if "data" in named:
                assert named["property"] in named["data"].bl_rna.properties
            item = SimpleNamespace(**{"text": None, **named}, function=function, usable=self.usable)
            self.drawn.append(item)
            if function == "panel":
                return Layout(self.drawn, self), Layout(self.drawn, self)
            if function.startswith("operator"):
                item.values = {}
                return _OperatorValues(named["operator"], item.values)
            return Layout(self.drawn, self)

        return call

    def words(self):
        return " ".join(item.text for item in self.drawn if item.text)

    def buttons(self, operator):
        return [i for i in self.drawn if getattr(i, "operator", None) == f"respin.{operator}"]


class _OperatorValues:
    def __init__(self, operator, values):
        rna = getattr(bpy.ops.respin, operator.removeprefix("respin.")).get_rna_type()
        vars(self).update(rna=rna, values=values)

    def __setattr__(self, name, value):
        assert name in self.rna.properties, name
        self.values[name] = value


def drawn(section):
    layout = Layout()
    section(bpy.context, layout)
    return layout


def press(button):
    operator = getattr(bpy.ops.respin, button.operator.removeprefix("respin."))
    assert button.usable
    return operator("INVOKE_DEFAULT", **button.values)
