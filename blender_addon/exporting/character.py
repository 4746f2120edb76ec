"""Which meshes belong to a rig."""

import bpy

_CAGES = {"MESH_DEFORM": "object", "SURFACE_DEFORM": "target"}


def exported_meshes(
    rig: bpy.types.Object, scene: bpy.types.Scene
) -> tuple[list[bpy.types.Object], list[bpy.types.Object]]:
    """Those to export, hidden or not; and those left out because they are disabled in renders while others are not."""
    everything = [thing for thing in scene.objects if thing.type == "MESH"]
    tools = {bone.custom_shape for bone in rig.pose.bones} | {
        getattr(modifier, _CAGES[modifier.type])
        for thing in everything
        for modifier in thing.modifiers
        if modifier.type in _CAGES
    }
    skinned = [thing for thing in everything if is_skinned(thing, rig)]
    carried = {child for holder in (rig, *skinned) for child in holder.children_recursive}
    meshes = [thing for thing in everything if (thing in skinned or thing in carried) and thing not in tools]
    rendered = [thing for thing in meshes if not thing.hide_render] or meshes
    return rendered, [thing for thing in meshes if thing not in rendered]


def is_skinned(mesh: bpy.types.Object, rig: bpy.types.Object) -> bool:
    by_modifier = any(modifier.type == "ARMATURE" and modifier.object == rig for modifier in mesh.modifiers)
    return by_modifier or (mesh.parent == rig and mesh.parent_type == "ARMATURE")


def is_weighted(mesh: bpy.types.Object, rig: bpy.types.Object) -> bool:
    deforming = (bone.name for bone in rig.data.bones if bone.use_deform)
    return is_skinned(mesh, rig) and any(name in mesh.vertex_groups for name in deforming)


def holding_bone(mesh: bpy.types.Object, rig: bpy.types.Object) -> str | None:
    """The bone that an unskinned mesh is parented to, itself or through other objects."""
    while mesh.parent and mesh.parent != rig:
        mesh = mesh.parent
    held = mesh.parent == rig and mesh.parent_type == "BONE" and mesh.parent_bone in rig.data.bones
    return mesh.parent_bone if held else None


def missing_textures(meshes: list[bpy.types.Object]) -> list[str]:
    """The images of their materials that are neither packed nor on disk."""
    materials = {slot.material for mesh in meshes for slot in mesh.material_slots if slot.material}
    nodes = (node for material in materials if material.node_tree for node in material.node_tree.nodes)
    images = {node.image for node in nodes if node.type == "TEX_IMAGE" and node.image}
    return sorted(image.name for image in images if image.source == "FILE" and not image.size[0])
