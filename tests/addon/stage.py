"""Builds animated things in Blender, and watches them with Blender's own playback."""

from contextlib import contextmanager
from math import floor, radians

import bpy
import numpy as np
from mathutils import Euler

from respin.addon import api

MODES = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX", "QUATERNION", "AXIS_ANGLE")
REACH = {1: (5, -10, 0), 11: (65, 30, -45), 24: (-35, 55, 100), 38: (15, -45, 20)}
DUCK = {2: (20, 5, -15), 17: (-50, 40, 70), 36: (35, -25, -60)}
FRAMES = np.arange(-3.0, 64)
SLOTTED = bpy.app.version >= (4, 4)


def prop(name="Prop", mode="XYZ", data=None):
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    obj.rotation_mode = mode
    return obj


def armature(name="Rig", bones=("arm",), mode="XYZ"):
    obj = prop(name, data=bpy.data.armatures.new(name))
    bpy.context.view_layer.objects.active = obj
    bpy.ops.object.mode_set(mode="EDIT")
    for x, bone in enumerate(map(obj.data.edit_bones.new, bones)):
        bone.head, bone.tail = (x, 0, 0), (x, 1, 0)
    bpy.ops.object.mode_set(mode="OBJECT")
    for bone in obj.pose.bones:
        bone.rotation_mode = mode
    return obj


def bone(mode="XYZ", name="Rig"):
    return armature(name, mode=mode).pose.bones[0]


def property_name(mode):
    return "rotation_euler" if len(mode) == 3 else f"rotation_{mode.lower()}"


def key_values(holder, values, index=-1, name=None):
    name = name or property_name(holder.rotation_mode)
    for frame, value in values.items():
        setattr(holder, name, value)
        holder.keyframe_insert(name, index=index, frame=frame, group=holder.name)
    return holder


def animate(holder, poses=REACH, index=-1, delta=False):
    """Key {frame: degrees}: the angles themselves in an Euler mode, else that XYZ pose."""
    mode, values, previous = holder.rotation_mode, {}, None
    for frame, degrees in poses.items():
        values[frame] = angles = [radians(d) for d in degrees]
        if len(mode) > 3:
            q = Euler(angles).to_quaternion()
            if previous:
                q.make_compatible(previous)
            previous = q
            values[frame] = q if mode == "QUATERNION" else (q.angle, *q.axis)
    return key_values(holder, values, index, "delta_" * delta + property_name(mode))


def about_z(degrees, sign=1):
    half = np.radians(degrees) / 2
    return sign * np.stack([np.cos(half), 0 * half, 0 * half, np.sin(half)], axis=-1)


def containers(action):
    if getattr(action, "layers", None):
        return list(action.layers[0].strips[0].channelbags)
    return [action] if hasattr(action, "fcurves") else []


def curves(holder, action=None, name=None):
    """The holder's curves for its mode, or for the property `name`, by index."""
    action = action or holder.id_data.animation_data.action
    path = holder.path_from_id(name or property_name(holder.rotation_mode))
    found = (c for bag in containers(action) for c in bag.fcurves if c.data_path == path)
    return sorted(found, key=lambda curve: curve.array_index)


def keys(holder, action=None):
    return [key for curve in curves(holder, action) for key in curve.keyframe_points]


def key_times(holder, action=None):
    return sorted({round(key.co.x, 3) for key in keys(holder, action)})


def key_degrees(holder):
    return np.degrees([[key.co.y for key in c.keyframe_points] for c in curves(holder)]).T


def set_keys(holder, **settings):
    for key in keys(holder):
        for name, value in settings.items():
            setattr(key, name, value)
    for curve in curves(holder):
        curve.update()
    return holder


def add_modifier(fcurves, kind, **settings):
    for curve in fcurves:
        modifier = curve.modifiers.new(kind)
        for name, value in settings.items():
            setattr(modifier, name, value)
        curve.update()


def shelve(holder, name):
    """Unassign the active action and keep it."""
    data = holder.id_data.animation_data
    action, data.action = data.action, None
    action.name, action.use_fake_user = name, True
    return action


def give(user, action):
    user = user.animation_data_create() if isinstance(user, bpy.types.Object) else user
    user.action = action
    if SLOTTED and action:
        user.action_slot = action.slots[0]


def strip(holder, name, start=1, **settings):
    action = shelve(holder, name)
    made = holder.id_data.animation_data.nla_tracks.new().strips.new(name, start, action)
    for setting, value in settings.items():
        setattr(made, setting, value)
    return made


def enter_tweak_mode(holder, tweaked):
    data = holder.id_data.animation_data
    data.nla_tracks.active = data.nla_tracks[0]
    tweaked.select = True
    window = bpy.context.window_manager.windows[0]
    area = window.screen.areas[0]
    area.type = "NLA_EDITOR"
    holder.id_data.select_set(True)
    with bpy.context.temp_override(window=window, area=area):
        data.use_tweak_mode = True
    assert data.use_tweak_mode and data.action == tweaked.action


def drive(owner, path, index, source, **target_settings):
    driver = owner.driver_add(path, index).driver
    driver.type = "SUM"
    variable = driver.variables.new()
    variable.type = "SINGLE_PROP" if "data_path" in target_settings else "TRANSFORMS"
    target = variable.targets[0]
    target.id = source.id_data
    if source != source.id_data:
        target.bone_target = source.name
    for name, value in target_settings.items():
        setattr(target, name, value)
    return target


def play(holders, frames=FRAMES):
    """World rotations as the scene plays: (holders, frames, 4)."""
    holders = holders if isinstance(holders, list) else [holders]
    scene, poses = bpy.context.scene, []
    current = scene.frame_current
    for frame in frames:
        scene.frame_set(floor(frame), subframe=float(frame % 1))
        matrices = (
            h.matrix_world if h == h.id_data else h.id_data.matrix_world @ h.matrix for h in holders
        )
        poses.append([matrix.to_quaternion().normalized()[:] for matrix in matrices])
    scene.frame_set(current)
    return np.array(poses).swapaxes(0, 1)


def play_action(holder, action, frames=FRAMES):
    data = holder.id_data.animation_data_create()
    active, data.use_nla = data.action, False
    give(data, action)
    poses = play(holder, frames)
    give(data, active)
    data.use_nla = True
    return poses


def degrees_apart(a, b):
    chord = np.minimum(np.linalg.norm(a - b, axis=-1), np.linalg.norm(a + b, axis=-1))
    return np.degrees(4 * np.arcsin(chord / 2))


@contextmanager
def same_motion(holders, frames=FRAMES, within=0.1005):
    before = play(holders, frames)
    yield
    errors = degrees_apart(before, play(holders, frames)).max(axis=0)
    assert errors.max() <= within, f"{errors.max():.4f}° off at frame {frames[errors.argmax()]}"


def snapshot():
    """All that Respin could change, for comparing before and after."""

    def values(struct, names):
        found = (getattr(struct, name) for name in names.split())
        return tuple(v if isinstance(v, str | int | float) else repr(v[:]) for v in found)

    key = "interpolation type handle_left_type handle_right_type co handle_left handle_right"
    state = {
        (action.name, i, j): (
            values(curve, "data_path array_index mute lock extrapolation"),
            curve.group and curve.group.name,
            [modifier.type for modifier in curve.modifiers],
            [values(point, key) for point in curve.keyframe_points],
        )
        for action in bpy.data.actions
        for i, bag in enumerate(containers(action))
        for j, curve in enumerate(bag.fcurves)
    }
    for obj in bpy.data.objects:
        state[obj.name] = obj.animation_data and getattr(obj.animation_data.action, "name", None)
        for holder in (obj, *(obj.pose.bones if obj.pose else ())):
            state[obj.name, holder.name] = (
                values(
                    holder, "rotation_mode rotation_euler rotation_quaternion rotation_axis_angle"
                ),
                [getattr(constraint, "euler_order", None) for constraint in holder.constraints],
            )
    return state | {"counts": (len(bpy.data.scenes), len(bpy.data.actions))}


def convert(mode, targets=None, **options):
    targets = [targets] if targets is not None and not isinstance(targets, list) else targets
    return api.convert(api.ConvertOptions(mode=mode, **options), targets)


def assert_converts(holder, mode, frames=FRAMES, **options):
    with same_motion(holder, frames, options.get("tolerance", 0.1) + 0.0005):
        report = convert(mode, holder, **options)
    assert not report.left_alone, report.left_alone
    assert holder.rotation_mode == mode
    return report


def assert_left(holder, mode, cause, **options):
    before = snapshot()
    report = convert(mode, holder, **options)
    assert [finding.cause for finding in report.left_alone] == [cause]
    assert report.left_alone[0].advice and holder.name in report.left_alone[0].message
    assert snapshot() == before
    return report


def findings(report, kind):
    return [finding for finding in report.findings if finding.kind == kind]


def save(path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(path), **{"compress": False} | options)
    return path


def load(path):
    bpy.ops.wm.open_mainfile(filepath=str(path), use_scripts=False)


def new_file():
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def link(path, override=True, kind="objects", name="Rig"):
    with bpy.data.libraries.load(str(path), link=True, relative=bool(bpy.data.filepath)) as (_, to):
        setattr(to, kind, [name])
    block = getattr(to, kind)[0]
    if kind == "objects":
        bpy.context.scene.collection.objects.link(block)
        if override:
            block = block.override_create(remap_local_usages=True)
        bpy.context.view_layer.update()
    return block
