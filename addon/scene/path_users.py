"""What names a rotation by its data path, but does not show when the scene is played."""

from collections import defaultdict
from collections.abc import Iterator

import bpy
from bpy.types import ID, KeyingSetPath, NodeTree, Object, Scene, ShaderNodeAttribute, bpy_struct

from .drivers import ROTATION_PATH, rotation_at
from .rotators import Rotator
from .scenes import UserMap


def keying_set_paths() -> dict[Rotator, list[tuple[str, str, KeyingSetPath]]]:
    """For each rotator: the keying set's name, the rotation property that it keys, and the path."""
    found = defaultdict(list)
    for keying_set in (s for scene in bpy.data.scenes for s in scene.keying_sets):
        for path in keying_set.paths:
            if rotation := rotation_at(path.id, path.data_path):
                found[rotation[0]].append((keying_set.bl_label, rotation[1], path))
    return found


def shader_attributes(user_map: UserMap) -> dict[Rotator, list[tuple[str, str]]]:
    """For each rotator: the name of a shader with an Attribute node, and the property it reads."""
    found = defaultdict(list)
    for block, tree in _shader_trees():
        for node in tree.nodes:
            if isinstance(node, ShaderNodeAttribute) and ROTATION_PATH.fullmatch(
                node.attribute_name
            ):
                for root in _path_roots(node, block, user_map):
                    if rotation := rotation_at(root, node.attribute_name):
                        found[rotation[0]].append((block.name, rotation[1]))
    return found


def _shader_trees() -> Iterator[tuple[ID, NodeTree]]:
    for block in (*bpy.data.materials, *bpy.data.worlds, *bpy.data.lights):
        if block.node_tree:
            yield block, block.node_tree
    yield from ((tree, tree) for tree in bpy.data.node_groups if tree.type == "SHADER")


def _path_roots(node: ShaderNodeAttribute, shader: ID, user_map: UserMap) -> list[bpy_struct]:
    """Where Blender starts to look for the node's path when it renders."""
    if node.attribute_type == "VIEW_LAYER":
        return [root for scene in bpy.data.scenes for root in (scene, *scene.view_layers)]
    if node.attribute_type == "GEOMETRY":
        return []
    stop_at = (Object, Scene) if node.attribute_type == "OBJECT" else (Scene,)
    return [user for user in user_map.users([shader], stop_at) if isinstance(user, Object)]
