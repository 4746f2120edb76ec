"""Which armature the panels and operators work on."""

import bpy

from posewright.errors import PosewrightError


def armatures(context: bpy.types.Context) -> list[bpy.types.Object]:
    """The scene's, also those in excluded collections."""
    return [thing for thing in context.scene.objects if thing.type == "ARMATURE"]


def target_rig(context: bpy.types.Context) -> bpy.types.Object | None:
    """The active armature or the one that deforms the active mesh; else the one last picked; else the only one."""
    if active := context.view_layer.objects.active:
        if active.type == "ARMATURE":
            return active
        if rig := active.find_armature():
            return rig
    rigs = armatures(context)
    picked = [rig for rig in rigs if rig.name == context.scene.posewright.picked_rig]
    picked = picked or [rig for rig in rigs if not exclusion(context, rig)] or rigs
    return picked[0] if len(picked) == 1 else None


def required_rig(context: bpy.types.Context, *, even_if_excluded: bool = False) -> bpy.types.Object:
    """The target. Blender does not evaluate an excluded one, so nothing done to it would be seen."""
    active = context.view_layer.objects.active
    if active and (fault := _instancing(active)):  # the user means that character, whatever others there are
        raise PosewrightError(fault)
    if not (rig := target_rig(context)):
        raise PosewrightError(
            "Select an armature"
            if armatures(context)
            else instancing(context) or "The scene has no armature: add the mannequin"
        )
    if not even_if_excluded and (fault := exclusion(context, rig)):
        raise PosewrightError(fault)
    return rig


def exclusion(context: bpy.types.Context, rig: bpy.types.Object) -> str | None:
    """What keeps the rig out of the view layer, if anything does."""
    if context.view_layer.objects.get(rig.name) == rig:
        return None
    layers = [context.view_layer.layer_collection]
    for layer in layers:
        if layer.exclude and rig in layer.collection.all_objects.values():
            return f"{rig.name} is in the excluded collection {layer.name}: tick that in the Outliner"
        layers.extend(layer.children)
    return None


def instancing(context: bpy.types.Context) -> str | None:
    """Why an armature that shows in the scene is not of it, if there is such a one."""
    return next(filter(None, map(_instancing, context.scene.objects)), None)


def _instancing(thing: bpy.types.Object) -> str | None:
    collection = thing.instance_collection if thing.instance_type == "COLLECTION" else None
    for rig in collection.all_objects if collection else ():
        if rig.type == "ARMATURE" and rig.library:
            remedy = "select that, and use Object > Library Override > Make"
            return f"{rig.name} is linked from another file, inside {thing.name}: {remedy}"
        if rig.type == "ARMATURE":
            return f"{thing.name} is only an instance of {rig.name}: use Object > Apply > Make Instances Real"
    return None


def shown_collection(context: bpy.types.Context) -> bpy.types.Collection:
    """Where to add an object: the active collection, unless it is hidden or not the user's to change."""
    active = context.view_layer.active_layer_collection
    usable = active.is_visible and not active.collection.library and not active.collection.override_library
    return active.collection if usable else context.scene.collection


class RigHandle:
    """Finds a rig again later on. A kept reference would dangle after an undo or a deletion."""

    def __init__(self, rig: bpy.types.Object) -> None:
        self.name = rig.name
        self._session_uid = rig.session_uid

    def is_of(self, rig: bpy.types.Object) -> bool:
        return bool(rig.session_uid == self._session_uid)

    def get(self) -> bpy.types.Object:
        objects = bpy.context.scene.objects
        rig = objects.get(self.name)
        if rig is None or rig.session_uid != self._session_uid:
            rig = next((thing for thing in objects if thing.session_uid == self._session_uid), None)
        if rig is None:
            raise PosewrightError(f"The armature {self.name} is no longer in the scene")
        self.name = rig.name
        return rig
