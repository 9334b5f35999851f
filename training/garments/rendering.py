"""A photo of a scene, with the truth about one of its garments."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from benchmarks.scenes import lighting
from textureshop_core.imaging.arrays import Array, Box, Mask
from textureshop_core.imaging.colour import to_srgb
from textureshop_core.imaging.resample import blur, central_differences, resize, weighted_blur
from textureshop_core.panels.kinds import PanelKind
from textureshop_core.panels.network_input import CONTEXT, CropWindow
from textureshop_core.shape.normals import normalise

from .camera import Camera, capsule_mesh, rasterize, vertex_normals
from .details import Opening, Points, finished, random_opening
from .draping import Draped, Scene, in_front
from .figure import WAIST
from .prints import random_albedo, random_backdrop, random_colour
from .props import random_props

FAR = -9.0
LAYER_BIAS = 0.03  # cloth passes through cloth, so each layer is drawn as if it were this much nearer
SKIN_BIAS = 0.008
FINDER_SIZE = 0.012  # metres to a pixel in the first look, which frames the garment
NORMAL, UV, HEIGHT, HEM, SEAM = slice(0, 3), slice(3, 5), 5, 6, 7  # the channels that are drawn


@dataclass(frozen=True)
class Shot:
    """An sRGB `picture` (H, W, 3) from 0 to 1, and within the bool `mask` the truth.

    `jacobian` (H, W, 2, 2) is the fabric's (u, v) per step right and down, a rotation where cloth faces the camera;
    it is 0 where it is not defined. `across` is u on the front, in units of the root of the mask's area, else NaN.
    A garment's shot also has `fabric` (H, W, 2), its (u, v) in pixels, and its linear `shading` (H, W).
    """

    picture: Array
    mask: Mask
    kinds: Array
    jacobian: Array
    normals: Array
    across: Array
    fabric: Array | None = None
    shading: Array | None = None


@dataclass(frozen=True)
class _Raster:
    """Each pixel's `owner` (a garment's number, -1 for a prop, -2 for none), `triangle`, and channels."""

    owner: Array
    triangle: Array
    channels: Array


def random_camera(scene: Scene, garment: Draped, random: np.random.Generator) -> Camera:
    between, target = random.uniform, np.array([0, garment.positions[:, 1].mean(), 0])
    if scene.setting != "worn":
        tipped = random.normal(-0.08, 0.16) if scene.setting == "flat" else random.normal(0, 0.1)
        return Camera.orbiting(target, random.normal(0, 0.08), tipped, random.normal(0, 0.05), between(1.0, 2.2))
    distance, eye_level = between(1.7, 4.0), between(-0.15, 0.55)
    yaw = random.normal(0, 0.27) if random.random() < 0.88 else between(-1.1, 1.1)
    return Camera.orbiting(target, yaw, (eye_level - target[1]) / distance, random.normal(0, 0.025), distance)


def photograph(
    scene: Scene, chosen: int, cells: int, random: np.random.Generator, *, plain: bool = False
) -> Shot | None:
    """Photograph a scene framed on one garment, at `cells` pixels to a token. Return None if it is hidden.

    A `plain` picture shows the whole garment without a print.
    """
    camera, (props, prop_colours) = random_camera(scene, scene.garments[chosen], random), random_props(scene, random)
    openings = [random_opening(garment, random) for garment in scene.garments]
    solids = capsule_mesh(props) if len(props) else None
    finder = _draw(scene, openings, solids, camera, np.array([-0.9, -0.9]), FINDER_SIZE, (150, 150)).owner == chosen
    if not plain and random.random() < 0.08:  # the photo's edge cuts the garment
        bounds = Box.around(finder)
        finder[bounds.y + round(random.uniform(0.55, 1) * bounds.height) :] = False
    if finder.sum() < 150:
        return None
    window = CropWindow.around(Box.around(finder), CONTEXT * random.uniform(0.96, 1.06))
    pixel, shape = FINDER_SIZE * window.token_size / cells, window.shape(cells)
    origin = FINDER_SIZE * (np.array([window.left, window.top]) - 0.5) - 0.9
    raster = _draw(scene, openings, solids, camera, origin, pixel, shape)

    albedo = random_backdrop(shape, random)
    if solids is not None:
        albedo[raster.owner == -1] = prop_colours[solids[3][raster.triangle[raster.owner == -1]]]
    normals, relief = raster.channels[..., NORMAL].copy(), np.zeros(shape, np.float32)
    normals *= np.where(normals[..., 2:] < -0.3, -1, 1)
    normals[raster.owner == -2] = 0, 0, 1
    kinds, jacobian, across = (
        np.zeros(shape, np.uint8),
        np.zeros((*shape, 2, 2), np.float32),
        np.full(shape, np.nan, np.float32),
    )
    on_fabric, grooves = np.zeros((*shape, 2), np.float32), np.ones(shape, np.float32)
    for number, garment in enumerate(scene.garments):
        seen = raster.owner == number
        if not seen.any():
            continue
        at, steps = _points(garment, camera, raster.triangle[seen], raster.channels[seen])
        finish = finished(garment, at, openings[number], random)
        fabric = (at.u + 1j * at.v) * np.exp(1j * finish.turn) + 0.013 * finish.kind * (1 + 1j)
        colours = random_albedo(fabric.real, fabric.imag, at.role == "front", random, 1e9 if plain else 0.55)
        colours[finish.trim] = random_colour(random)
        grooves[seen] = 1 - random.uniform(0, 0.45) * finish.groove
        albedo[seen] = colours * grooves[seen, None]
        on_fabric[seen] = np.column_stack([fabric.real, fabric.imag]) / pixel
        relief[seen] = finish.lift - random.uniform(0, 0.001) * finish.groove + _wrinkles(at, random)
        if number == chosen:
            steps = (steps[:, 0] + 1j * steps[:, 1]) * np.exp(1j * finish.turn)[:, None]
            defined = (at.facing > 0) | (finish.kind == PanelKind.INSIDE)
            kinds[seen], jacobian[seen] = finish.kind, np.stack([steps.real, steps.imag], 1) * defined[:, None, None]
            centred = np.isin(at.role, ("front", "skirt")) & (at.facing > 0)
            across[seen] = np.where(centred, at.u / (pixel * seen.sum() ** 0.5), np.nan)

    behind = raster.owner == -2
    wall = raster.channels[~behind][:, HEIGHT].min() - (0.004 if scene.setting != "worn" else random.uniform(0.1, 2))
    depth = (np.where(behind, wall, raster.channels[..., HEIGHT]) + relief) / pixel
    bumpy = normalise(normals - np.dstack([*central_differences(blur(relief, 0.8) / pixel), 0 * relief]).clip(-1, 1))
    mask = raster.owner == chosen
    light = random_light(depth, bumpy, random)
    light *= np.exp(-random.uniform(0.1, 1.0) * _crevices(depth * pixel, random.uniform(0.003, 0.008) / pixel))
    light[behind] **= random.uniform(0, 1) if scene.setting == "worn" else 1
    if not plain and random.random() < (
        0.22 if scene.setting == "worn" else 0.04
    ):  # flat light, or a retoucher, leaves only the outline to go by
        light[mask] = weighted_blur(light, mask, random.uniform(0.01, 0.04) * shape[0])[mask] ** random.uniform(0.2, 1)
        albedo[mask] = random_colour(random)
    picture = exposed(albedo * light[..., None], random)
    return Shot(picture, mask, kinds, jacobian, normalise(normals), across, on_fabric, light * grooves)


def random_light(depth: Array, normals: Array, random: np.random.Generator) -> Array:
    """Return the shading (H, W) of a depth map in pixels: mostly a studio's soft light, at times the sun."""
    lamps = lighting.random_lamps(random, soft=random.random() < 0.8)
    light = lighting.shade(
        normals,
        lighting.horizons(np.ascontiguousarray(depth, np.float32)),
        lamps,
        random.uniform(0.1, 0.7),
        random.uniform(0.1, 0.7),
    )
    return (light.clip(1e-3) / np.quantile(light[::4, ::4], 0.85)) ** random.uniform(0.6, 1.5)


def _crevices(depth: Array, sigma: float) -> Array:
    """Return from 0 to 1 how far each pixel lies below its surroundings: the contact shadow of collars and arms."""
    return np.tanh((blur(depth, sigma) - depth).clip(0) / 0.003)


def exposed(linear: Array, random: np.random.Generator) -> Array:
    """Return linear light as a camera records it: sRGB from 0 to 1, a little soft and noisy."""
    picture = blur(to_srgb((linear * random.uniform(0.8, 1.15)).clip(0, 1)), random.uniform(0.3, 0.9))
    return (picture + random.uniform(0, 0.015) * random.standard_normal((*picture.shape[:2], 1), np.float32)).clip(0, 1)


def _wrinkles(at: Points, random: np.random.Generator) -> Array:
    """Return the height of creases too fine for the mesh."""
    places = np.column_stack([at.u + 0.3 * at.side + 0.5, at.v + 0.2]).clip(0, 0.999)
    noise, where = (
        resize(random.standard_normal(cells), (256, 256), smooth=True) for cells in (random.integers(8, 50, 2), (7, 7))
    )
    field = (1 - np.tanh(2 * np.abs(noise))) * where.clip(0, 1) + 0.5 * noise
    return 0.004 * random.random() ** 2 * map_coordinates(field, 255 * places.T[::-1], order=1)


def _points(garment: Draped, camera: Camera, triangles: Array, channels: Array) -> tuple[Points, Array]:
    """Return the places on a garment that some pixels show, and the Jacobians (N, 2, 2) there, never mirrored."""
    mesh = garment.mesh
    screen, flat = camera.project(garment.positions)[mesh.vertex[mesh.triangles], :2], mesh.uv[mesh.triangles]
    screen, flat = ((corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1) for corners in (screen, flat))
    area = np.linalg.det(screen)
    steps = flat @ np.linalg.inv(screen + 1e-7 * np.eye(2))
    steps[area < 0, 0] *= -1
    role, side, facing = (mesh.of_points(field)[mesh.triangles[triangles, 0]] for field in ("role", "side", "facing"))
    u, v = channels[:, UV].T
    at = Points(role, side, facing, facing * area[triangles] > 0, u, v, channels[:, HEM], channels[:, SEAM])
    return at, steps[triangles]


def _draw(
    scene: Scene,
    openings: list[Opening | None],
    solids: tuple[Array, ...] | None,
    camera: Camera,
    origin: Array,
    pixel: float,
    shape: tuple[int, int],
) -> _Raster:
    """Draw a scene with the top left pixel at `origin`, and `pixel` metres between pixels."""
    raster = _Raster(np.full(shape, -2), np.zeros(shape, np.int64), np.zeros((*shape, 8), np.float32))
    depth = np.full(shape, FAR)

    def draw(owner: int, points: Array, values: Array, triangles: Array, which: Array, opening: Opening | None) -> None:
        corners = np.column_stack([(points[:, :2] - origin) / pixel, points[:, 2]])[triangles[which]]
        nearest, index, drawn = depth.copy(), np.full(shape, -1), np.zeros_like(raster.channels)
        rasterize(corners, values[triangles[which]], nearest, index, drawn)
        shown = index >= 0
        if opening is not None:
            shown &= np.abs(drawn[..., UV][..., 0]) > opening.half_width(drawn[..., UV][..., 1])
        np.copyto(raster.channels, drawn, where=shown[..., None])
        depth[shown], raster.owner[shown], raster.triangle[shown] = nearest[shown], owner, which[index[shown]]

    for number, (garment, opening) in enumerate(zip(scene.garments, openings, strict=True)):
        mesh, role = garment.mesh, garment.mesh.of_points("role")
        sewn, outward = mesh.vertex[mesh.triangles], mesh.of_points("facing")[mesh.triangles[:, :1]] > 0
        points = camera.project(garment.positions)[mesh.vertex]
        if scene.setting == "worn":
            normals = vertex_normals(garment.positions, np.where(outward, sewn, sewn[:, ::-1]))[mesh.vertex]
        else:  # its edges are creases
            normals = vertex_normals(garment.positions[mesh.vertex], mesh.triangles)
        values = np.column_stack(
            [normals @ camera.rotation.T, mesh.uv, points[:, 2], mesh.hem_distance, mesh.seam_distance]
        )
        if scene.setting == "worn":
            above_waist = np.where(role == "sleeve", 1, ((WAIST - mesh.uv[:, 1]) / 0.1).clip(0, 1))
            points[:, 2] += LAYER_BIAS * np.maximum(garment.layer, 2 * (number == 0) * above_waist)
        else:
            points[:, 2] -= LAYER_BIAS * ~in_front(mesh) * (mesh.seam_distance / 0.01).clip(0, 1)
        role = role[mesh.triangles[:, 0]]
        split = np.isin(role, ("front", "stand")) & outward[:, 0] & (opening is not None)
        under_jacket = (role == "sleeve") & (number == 2)
        draw(number, points, values, mesh.triangles, np.flatnonzero(~split & ~under_jacket), None)
        if split.any():
            draw(number, points, values, mesh.triangles, np.flatnonzero(split & (role == "front")), opening)
    if solids is not None:
        vertices, normals, triangles, _ = solids
        points = camera.project(vertices)
        depth[:] = np.where(raster.owner >= 0, raster.channels[..., HEIGHT] + SKIN_BIAS, FAR)
        values = np.column_stack([normals @ camera.rotation.T, points[:, :2], points[:, 2], points[:, :2]])
        draw(-1, points, values, triangles, np.arange(len(triangles)), None)
    return raster
