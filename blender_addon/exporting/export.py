"""An export from end to end."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import addon_utils
import bpy
import numpy as np

from posewright.errors import PosewrightError
from posewright.files import atomic_path
from posewright.outputs import MOTION_KINDS, check_output

from ..rigging.animation.face_actions import stray_faces
from ..rigging.animation.heard import played_by
from ..rigging.animation.switching import follow
from ..rigging.settings import frame_rate
from ..units import metres_per_unit
from .bvh import write_bvh
from .casting import Seat, cast
from .character import exported_meshes, missing_textures, unexportable
from .double import Double, Samples
from .fbx import write_fbx
from .figure import GameCharacter, on_parents, varies
from .glb import write_glb
from .meshes import strip_mesh
from .performing import perform_each, perform_playing
from .scratch import borrowed_names, scratch_scene
from .skins import Skins
from .stand_in import add_armature, seat_mesh

SUFFIXES = {"FBX": ".fbx", "GLB": ".glb", "BVH": ".bvh"}
_EXPORTERS = {"FBX": "io_scene_fbx", "GLB": "io_scene_gltf2"}
_MOST_BONES = {"GLB": 4}  # for each vertex
_MOST_SHEAR = 0.05  # about three degrees


@dataclass
class Exported:
    paths: list[Path] = field(default_factory=list)
    animations: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def export_character(
    context: bpy.types.Context,
    rig: bpy.types.Object,
    path: Path,
    kind: str,
    actions: Sequence[bpy.types.Action] | None = None,
    replace: bool = False,
) -> Exported:
    """Write the rig with each of `actions`, or else with what it plays. The scene stays as it is.

    Files that are named after the actions take the place of others only with `replace`.
    """
    if kind in _EXPORTERS and not addon_utils.check(_EXPORTERS[kind])[1]:
        raise PosewrightError(f"Blender's own {kind} exporter is off: enable it in Preferences > Add-ons")
    check_output(path, MOTION_KINDS[SUFFIXES[kind]])
    follow(context.scene, rig)
    own, done = context.scene, Exported()
    meshes, unrendered = exported_meshes(rig, own)
    if unrendered and kind != "BVH":
        done.warnings.append(f"Left out, as disabled in renders: {_listed([mesh.name for mesh in unrendered])}")
    if kind != "BVH" and (others := unexportable(rig, own)):
        done.warnings.append(f"Left out, as they are no meshes: {_listed([thing.name for thing in others])}")
    if kind != "BVH" and (textures := missing_textures(meshes)):
        done.warnings.append(f"These textures cannot be read, so the file lacks them: {_listed(textures)}")
    if kind != "BVH" and actions is None and played_by(rig) and (faces := stray_faces(rig)):
        names = _listed([face.name for face in faces])
        done.warnings.append(f"The face is that of {names}, whose body does not play: mute it on the meshes too")

    with scratch_scene(context) as scene:
        double = Double(scene, rig, meshes)
        if not double.rig.data.bones:
            raise PosewrightError(f"{rig.name} has no bones")
        skins = Skins(double, [] if kind == "BVH" else meshes, _MOST_BONES.get(kind))
        if actions is None:
            performed = perform_playing(double, skins, rig, own)
        else:
            performed = perform_each(double, skins, rig, actions)
        done.warnings += skins.doubts(metres_per_unit(own))
        rest = double.sample_at_rest()
        _check_sizes(rig, rest, performed)
        skeleton, animations, seats = cast(rig, double.rig.data, rest, performed)
        figure = GameCharacter(skeleton, animations, frame_rate(own), metres_per_unit(own))
        done.animations = list(performed)
        if kind == "BVH":
            _write_motion(figure, path, done, replace)
        else:
            for mesh in meshes:
                if lost := strip_mesh(double, mesh, rest.shapes.get(mesh, {})):
                    done.warnings.append(f"{mesh.name} is written without its modifier {_listed(lost)}")
            _write_character(figure, rig, double, seats, path, kind)
            done.paths.append(path)
            done.warnings += _character_doubts(figure)
    return done


def _check_sizes(rig: bpy.types.Object, rest: Samples, performed: dict[str, Samples]) -> None:
    for thing, matrix in ({rig: rest.rig} | rest.meshes).items():
        if not abs(np.linalg.det(matrix[0])) > 0:
            raise PosewrightError(f"{thing.name} has a scale of zero")
    for name, samples in performed.items():
        for bone, matrices in samples.bones.items():
            if not np.isfinite(matrices).all():
                raise PosewrightError(f'In "{name}", the pose of {bone} is not a number')


def _write_character(
    figure: GameCharacter,
    rig: bpy.types.Object,
    double: Double,
    seats: dict[bpy.types.Object, Seat],
    path: Path,
    kind: str,
) -> None:
    scene = bpy.context.scene
    scene.collection.objects.unlink(double.rig)
    for copy in double.meshes.values():
        copy.parent = None
    armature = add_armature(scene, figure.skeleton)
    stand_ins = {rig: armature, rig.data: armature.data}
    for mesh, copy in double.meshes.items():
        seat_mesh(copy, seats[mesh], armature, figure.skeleton)
        stand_ins |= {mesh: copy, mesh.data: copy.data}
    with borrowed_names(stand_ins), atomic_path(path) as draft:
        try:
            if kind == "FBX":
                write_fbx(figure, armature, list(double.meshes.values()), draft)
            else:
                armature.matrix_basis = armature.matrix_basis.Scale(figure.metres, 4) @ armature.matrix_basis
                write_glb(figure, draft)
        except RuntimeError as error:
            lines = [line for line in str(error).strip().splitlines() if not line.startswith("Location:")]
            raise PosewrightError(f"Blender's exporter failed: {lines[-1]}") from error


def _character_doubts(figure: GameCharacter) -> list[str]:
    names, parents = figure.skeleton.names, figure.skeleton.parents
    if not figure.animations:
        return [f"{names[0]} plays no animation, so the file has none"]
    shear = np.max([on_parents(animation.poses, parents).shear for animation in figure.animations], 0)
    if sheared := [name for name, amount in zip(names, shear) if amount > _MOST_SHEAR]:
        return [f"No file holds the skew that a stretched parent gives a bone, so these differ: {_listed(sheared)}"]
    return []


def _write_motion(figure: GameCharacter, path: Path, done: Exported, replace: bool) -> None:
    """A BVH file holds one animation, so several get a file each."""
    if not figure.animations:
        raise PosewrightError(f"{figure.skeleton.names[0]} plays no animation, and BVH holds nothing else")
    for animation in figure.animations:
        stem = path.stem
        if len(figure.animations) > 1:
            stem += "_" + re.sub(r"[^\w.-]", "_", animation.name)
        while any(stem.casefold() == other.stem.casefold() for other in done.paths):
            stem += "_"
        done.paths.append(path.with_stem(stem))
        check_output(done.paths[-1], MOTION_KINDS[".bvh"])
    if not replace and (present := [each.name for each in done.paths if each != path and each.exists()]):
        raise PosewrightError(f"This would replace {_listed(present)}: tick Replace Files, or choose another name")
    with ExitStack() as drafts:
        for animation, each in zip(figure.animations, done.paths):
            write_bvh(figure, animation, drafts.enter_context(atomic_path(each)))
    shapes = (values for each in figure.animations for mesh in each.shapes.values() for values in mesh.values())
    if any(varies(values) for values in shapes):
        done.warnings.append("BVH holds no shape keys, so the face's are left out")


def _listed(names: list[str], most: int = 4) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
