"""The tools as typed Python functions. Do not edit: `python -m docs.scripts.reference` writes this file.

Pictures are paths, or sRGB arrays (H, W) or (H, W, 1 to 4) of uint8, uint16 or floats from 0 to 1. An input of which
there is one for each picture is a list of those. A mistake in the input raises TextureshopError. A result that may
disappoint comes with a UserWarning that says why.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from .api import call_tool

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from .argument_types import FilePath, Numbers, Picture, Pictures, Pixels, Points
    from .progress import Progress


def retexture(
    photo: Picture,
    texture: Picture,
    *,
    mask: Picture | None = None,
    normals: Picture | None = None,
    guide: Picture | None = None,
    height_map: Picture | None = None,
    environment: Picture | None = None,
    second_texture: Picture | None = None,
    third_texture: Picture | None = None,
    make_swatch: bool = False,
    placement: Literal["fabric", "print", "allover"] = "fabric",
    method: Literal["auto", "patches", "wrap"] = "auto",
    scale: float | None = None,
    angle: float = 0.0,
    offset: Numbers = (0.0, 0.0),
    fold_depth: float = 1.0,
    shading: float = 1.0,
    keep_detail: float = 0.5,
    light: Numbers | None = None,
    roundness: float | None = None,
    remove_print: bool = True,
    overhangs: float = 1.0,
    normals_format: Literal["auto", "y-up", "y-down", "height", "depth"] = "auto",
    patch_size: float = 1.0,
    seed: int = 0,
    clean_swatch: bool = False,
    displacement: float = 0.0,
    height_curve: float = 0.0,
    match_features: bool = False,
    new_light: Numbers | None = None,
    light_color: Numbers = (1.0, 1.0, 1.0),
    gloss: float = 0.0,
    reflection: float = 0.0,
    keep_trim: bool = True,
    panels: bool = True,
    refine_edges: bool = False,
    at: Points | None = None,
    not_at: Points | None = None,
    find_garment: bool = False,
    panel_edits: FilePath | Mapping[str, Any] | None = None,
    output: FilePath | None = None,
    save_map: FilePath | None = None,
    save_layers: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Put a new fabric or a print on a garment, following its folds and light.

    Args:
        photo: The photo of the garment or object.
        texture: A swatch of the new fabric, a plain colour such as #a01830, or the artwork to print.
        mask: White, or opaque, on the garment. Default: all that is not transparent.
        normals: The garment's shape, from any tool. Where it is transparent the shape is recovered.
        guide: Strokes on a clear or white picture: red ones cut panels, blue ones set the fabric's grain.
        height_map: The swatch's relief, white high, for displacement. Default: recovered from the swatch.
        environment: What the surface reflects: any picture, or a 2:1 panorama. Default: the photo's own background.
        second_texture: A swatch or a plain colour, for the panels whose edit has the fabric `second`.
        third_texture: A swatch or a plain colour, for the panels whose edit has the fabric `third`.
        make_swatch: Treat the fabric as a photo of cloth: remove its perspective, creases and buttons, and tile its
            repeat. Default: off.
        placement: fabric covers the garment; print puts one copy over the garment's own colour; allover repeats the
            print. Default: fabric.
        method: wrap keeps stripes, plaids and lettering whole; patches hides the repeat of irregular textures; auto
            chooses. Default: auto.
        scale: Size of the pattern. At 1 the swatch spans about half a shirt. Default: 1, or less if the swatch would
            blur. From 0.02 to 20.
        angle: Turns the pattern anticlockwise, in degrees. From -360 to 360. Default: 0.
        offset: Moves the pattern or print right and down, in percent of the selection's width and height. From -200 to
            200. Default: 0,0.
        fold_depth: How strongly folds bend the pattern. 0 is flat. From 0 to 3. Default: 1.
        shading: Strength of the photo's light and shade. 0 is unlit. From 0 to 3. Default: 1.
        keep_detail: 0 keeps only the folds, 0.5 also fine wrinkles and seams, 1 also stitching and buttons. From 0 to
            1. Default: 0.5.
        light: Where the photo's light comes from: x right, y up, z toward you. Default: estimated.
        roundness: The body under the folds: 0 lies flat, 1 is as round as its outline. Default: estimated. From 0 to 1.
        remove_print: Treat logos, stripes and prints as paint, not as shape. Turn it off if real folds are lost.
            Default: on.
        overhangs: How far the pattern shifts where cloth lies over cloth. 0 never breaks it. From 0 to 3. Default: 1.
        normals_format: How to read the normal or depth map. height is white near, depth is white far. Default: auto.
        patch_size: Small patches follow tight curves; large ones keep more of the swatch whole. From 0.4 to 3. Default:
            1.
        seed: Another seed lays the patches differently. Default: 0.
        clean_swatch: Remove labels, stains and other foreign things from the fabric. Default: off.
        displacement: How far the swatch's relief stands out from the surface, and past its outline. 1 suits wicker.
            From 0 to 3. Default: 0.
        height_curve: Above 0 widens what stands out; below 0 narrows it. From -1 to 1. Default: 0.
        match_features: Bend each patch so that its lines meet its neighbours'. For patches only. Default: off.
        new_light: Light the fabric from here instead: x right, y up, z toward you. Default: the photo's.
        light_color: The colour of the new light. Default: #ffffff.
        gloss: 0 is matte, 0.4 satin, 1 glazed. From 0 to 1. Default: 0.
        reflection: How much of the environment shows. 1 is a mirror. From 0 to 1. Default: 0.
        keep_trim: Leave buttons, zips, drawstrings and necklaces as they are. Turn it off to cover them. Default: on.
        panels: Cut a garment into body, sleeves and collar, each with its own grain. Turn it off for one piece.
            Default: on.
        refine_edges: Snap the selection to the garment, fill its holes, and take the old colour out of hair, soft edges
            and skin. Default: off.
        at: Select the garment at this point, in pixels from the top left. Give more points to add to it.
        not_at: Take the part at this point out of the selection.
        find_garment: With no mask and no point, select the photo's main garment. Default: off.
        panel_edits: JSON that turns, shifts or scales single panels, gives them another fabric or keeps them as they
            were, and adds seams and grain lines.
        output: Also write the result to this file.
        save_map: Also save the surface map (.npz), for `textureshop apply`.
        save_layers: Also save the fabric and its shading as separate layers (OpenRaster, .ora).
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("retexture", locals())


def apply(
    photo: Picture,
    map: FilePath,
    texture: Picture,
    *,
    method: Literal["auto", "patches", "wrap"] = "auto",
    scale: float = 1.0,
    angle: float = 0.0,
    offset: Numbers = (0.0, 0.0),
    clean_swatch: bool = False,
    make_swatch: bool = False,
    output: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Put another fabric through a saved surface map, without analysing the photo again.

    Args:
        photo: The photo of the garment or object.
        map: A surface map from --save-map.
        texture: A swatch of the new fabric, a plain colour such as #a01830, or the artwork to print.
        method: patches reuses the map's patches, wrap its continuous flattening; auto takes the patches only for the
            swatch and placing that they were cut for. Default: auto.
        scale: Size of the pattern, relative to the map's. From 0.02 to 20. Default: 1.
        angle: Turns the pattern further anticlockwise, in degrees. From -360 to 360. Default: 0.
        offset: Moves the pattern further right and down, in percent of the selection's size. From -200 to 200. Default:
            0,0.
        clean_swatch: Remove labels, stains and other foreign things from the fabric. Default: off.
        make_swatch: Treat the fabric as a photo of cloth: remove its perspective, creases and buttons, and tile its
            repeat. Default: off.
        output: Also write the result to this file.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("apply", locals())


def normals(
    photo: Picture,
    *,
    mask: Picture | None = None,
    method: Literal["surface", "gradient"] = "surface",
    fold_depth: float = 1.0,
    light: Numbers | None = None,
    roundness: float | None = None,
    remove_print: bool = True,
    refine_edges: bool = False,
    at: Points | None = None,
    not_at: Points | None = None,
    output: FilePath | None = None,
    save_height: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Recover the shape of a garment or object from its shading, as a normal map.

    Args:
        photo: The photo of the garment or object.
        mask: White, or opaque, on the garment. Default: all that is not transparent.
        method: surface solves for a whole surface; gradient is Fang and Hart's quick formula. Default: surface.
        fold_depth: How deep the folds are. 0 leaves only the body's roundness. From 0 to 3. Default: 1.
        light: Where the photo's light comes from: x right, y up, z toward you. Default: estimated.
        roundness: The body under the folds: 0 lies flat, 1 is as round as its outline. Default: estimated. From 0 to 1.
        remove_print: Treat logos, stripes and prints as paint, not as shape. Turn it off if real folds are lost.
            Default: on.
        refine_edges: Snap the selection to the garment, fill its holes, and take the old colour out of hair, soft edges
            and skin. Default: off.
        at: Select the garment at this point, in pixels from the top left. Give more points to add to it.
        not_at: Take the part at this point out of the selection.
        output: Also write the result to this file.
        save_height: Also save the height map, white near.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("normals", locals())


def select(
    photo: Picture,
    *,
    mask: Picture | None = None,
    refine_edges: bool = True,
    at: Points | None = None,
    not_at: Points | None = None,
    output: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Select a garment or object with a click, or refine a rough selection.

    Args:
        photo: The photo of the garment or object.
        mask: A rough selection to start from. Default: none; with no point, the main garment.
        refine_edges: Snap the selection to the garment, fill its holes, and soften it at hair. It is always on after a
            click. Default: on.
        at: Select the garment at this point, in pixels from the top left. Give more points to add to it.
        not_at: Take the part at this point out of the selection.
        output: Also write the result to this file.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 coverage (H, W, 1), from 0 to 1.
    """
    return call_tool("select", locals())


def clean(
    swatch: Picture,
    *,
    mask: Picture | None = None,
    hints: Picture | None = None,
    selection_is: Literal["auto", "texture", "blemish"] = "auto",
    strictness: float = 0.5,
    even_light: bool = False,
    method: Literal["refined", "diffusion"] = "refined",
    seed: int = 0,
    output: FilePath | None = None,
    save_mask: FilePath | None = None,
    save_types: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Find what is foreign in a picture of a texture, and replace it with the texture.

    Args:
        swatch: A picture of the texture.
        mask: White, or opaque, on the part to use, or on a blemish to remove. Default: all that is not transparent.
        hints: Strokes on a clear or white picture: red on or round what must go, green or blue on what must stay.
        selection_is: texture is the cloth to clean; a blemish is removed whole and refilled from the cloth around it;
            auto takes a small selection round something odd for a blemish. Default: auto.
        strictness: 0 removes only the glaring, 1 also faint blemishes. From 0 to 1. Default: 0.5.
        even_light: Also remove the slow fall of light across the swatch. This changes every pixel. Default: off.
        method: refined follows edges and finds thin lines; diffusion gives a rougher, blocky outline. Default: refined.
        seed: Another seed refills differently. Default: 0.
        output: Also write the result to this file.
        save_mask: Also save the mask, white on the cloth that is kept.
        save_types: Also save the analysis: green is the main texture, red a foreign thing, yellow in between, blue
            stray specks.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("clean", locals())


def swatch(
    photo: Picture,
    *,
    mask: Picture | None = None,
    size: int | Numbers | None = None,
    seed: int = 0,
    output: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Make a photo of cloth into a flat, clean, seamless tile.

    Args:
        photo: A photo of cloth, or of a garment.
        mask: White, or opaque, on the cloth. Default: all that is not transparent.
        size: The tile's width and height, in pixels. Default: about as large as the cloth, in whole repeats. From 1 to
            30000.
        seed: Another seed lays the motifs and the weave differently. Default: 0.
        output: Also write the result to this file.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("swatch", locals())


def synthesize(
    swatch: Picture,
    *,
    mask: Picture | None = None,
    normal_map: Picture | None = None,
    height_map: Picture | None = None,
    roughness_map: Picture | None = None,
    size: int | Numbers = (1024, 1024),
    tileable: bool = False,
    mend_edges: bool = False,
    tile_axes: Literal["both", "x", "y"] = "both",
    clean: bool = False,
    even_light: bool = True,
    method: Literal["graphcut", "quilting"] = "graphcut",
    patch_size: float = 1.0,
    seed: int = 0,
    output: FilePath | None = None,
    save_normal_map: FilePath | None = None,
    save_height_map: FilePath | None = None,
    save_roughness_map: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Grow a swatch to any size, or into a seamless tile.

    Args:
        swatch: A picture of the texture.
        mask: White, or opaque, on the part to use. Default: all that is not transparent.
        normal_map: The swatch's normal map, to be grown to match.
        height_map: The swatch's height map, to be grown to match.
        roughness_map: The swatch's roughness map, to be grown to match.
        size: The result's width and height, in pixels. From 1 to 30000. Default: 1024x1024.
        tileable: Make opposite edges meet. Default: off.
        mend_edges: Keep the swatch's size and its middle, and change only what is needed for a seamless tile. Default:
            off.
        tile_axes: Which way a seamless tile repeats: x across, y down. Default: both.
        clean: Take nothing from labels, stains and other foreign things. Default: off.
        even_light: Remove the slow fall of light across the swatch, and the folds in cloth, which would show as
            blotches. Default: on.
        method: graphcut hides its seams and keeps a repeat exact; quilting lays square blocks. Default: graphcut.
        patch_size: Small patches repeat less; large ones keep more of the swatch whole. From 0.3 to 1.7. Default: 1.
        seed: Another seed lays the patches differently. Default: 0.
        output: Also write the result to this file.
        save_normal_map: Where to save the synthesized normal map.
        save_height_map: Where to save the synthesized height map.
        save_roughness_map: Where to save the synthesized roughness map.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("synthesize", locals())


def lattice(
    photo: Picture,
    *,
    mask: Picture | None = None,
    lattice: FilePath | Mapping[str, Any] | Points | None = None,
    at: Points | None = None,
    not_at: Points | None = None,
    output: FilePath | None = None,
    save_overlay: FilePath | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Find where a pattern repeats, through folds, perspective and shadow.

    Args:
        photo: A photo of something with a repeating pattern.
        mask: White, or opaque, on the pattern. Default: all that is not transparent.
        lattice: A lattice file, or three points X,Y,X,Y,X,Y: one on the pattern and its two nearest repeats. Default:
            found.
        at: Select the garment at this point, in pixels from the top left. Give more points to add to it.
        not_at: Take the part at this point out of the selection.
        output: Also write the result to this file.
        save_overlay: Also save the photo with the lattice drawn on it.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        The dictionary that a lattice file holds.
    """
    return call_tool("lattice", locals())


def replace(
    photo: Picture,
    texture: Picture,
    *,
    mask: Picture | None = None,
    lattice: FilePath | Mapping[str, Any] | Points | None = None,
    evenly_lit: Picture | None = None,
    fit: Literal["proportions", "tile"] = "proportions",
    scale: float = 1.0,
    angle: float = 0.0,
    offset: Numbers = (0.0, 0.0),
    shading: float = 1.0,
    creases: float | None = None,
    clean_swatch: bool = False,
    refine_edges: bool = False,
    at: Points | None = None,
    not_at: Points | None = None,
    keep_trim: bool = True,
    keep_occluders: bool = True,
    output: FilePath | None = None,
    save_map: FilePath | None = None,
    save_layers: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Swap a repeating pattern for any fabric, keeping its folds, perspective and light.

    Args:
        photo: A photo of something with a repeating pattern.
        texture: A swatch of the new fabric.
        mask: White, or opaque, on the pattern. Default: all that is not transparent.
        lattice: A lattice file, or three points X,Y,X,Y,X,Y: one on the pattern and its two nearest repeats. Default:
            found.
        evenly_lit: Paint or an outline, on a clear or white picture, where the pattern is in full light.
        fit: proportions keeps the new fabric's own shape; tile fits one repeat of it to each of the old tiles. Default:
            proportions.
        scale: Size of the pattern. At 1 the swatch spans about half a shirt. From 0.02 to 20. Default: 1.
        angle: Turns the pattern anticlockwise, in degrees. From -360 to 360. Default: 0.
        offset: Moves the pattern or print right and down, in percent of the selection's width and height. From -200 to
            200. Default: 0,0.
        shading: Strength of the photo's light and shade. 0 is unlit. From 0 to 3. Default: 1.
        creases: Strength of the narrow shadows of creases, collars and seams. Default: 1, but 0 for a selection with a
            few straight sides, such as a wall. From 0 to 2.
        clean_swatch: Remove labels, stains and other foreign things from the fabric. Default: off.
        refine_edges: Snap the selection to the garment, fill its holes, and take the old colour out of hair, soft edges
            and skin. Default: off.
        at: Select the garment at this point, in pixels from the top left. Give more points to add to it.
        not_at: Take the part at this point out of the selection.
        keep_trim: Leave a garment's buttons, zips and drawstrings as they are. Turn it off to cover them. Default: on.
        keep_occluders: Leave alone what is in front of the pattern, such as a hand or a sign, and with no selection
            also the backdrop. Turn it off to cover all of the selection. Default: on.
        output: Also write the result to this file.
        save_map: Also save the surface map (.npz), for `textureshop apply`.
        save_layers: Also save the fabric and its shading as separate layers (OpenRaster, .ora).
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("replace", locals())


def straighten(
    photo: Picture,
    *,
    mask: Picture | None = None,
    lattice: FilePath | Mapping[str, Any] | Points | None = None,
    evenly_lit: Picture | None = None,
    tile: bool = False,
    at: Points | None = None,
    not_at: Points | None = None,
    output: FilePath | None = None,
    save_tile: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Lift a repeating pattern from a photo, flat and evenly lit, as a swatch.

    Args:
        photo: A photo of something with a repeating pattern.
        mask: White, or opaque, on the pattern. Default: all that is not transparent.
        lattice: A lattice file, or three points X,Y,X,Y,X,Y: one on the pattern and its two nearest repeats. Default:
            found.
        evenly_lit: Paint or an outline, on a clear or white picture, where the pattern is in full light.
        tile: Give only one typical repeat, which tiles. Default: off.
        at: Select the garment at this point, in pixels from the top left. Give more points to add to it.
        not_at: Take the part at this point out of the selection.
        output: Also write the result to this file.
        save_tile: Also save one seamless tile.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("straighten", locals())


def regularity(
    photo: Picture,
    *,
    mask: Picture | None = None,
    lattice: FilePath | Mapping[str, Any] | Points | None = None,
    evenly_lit: Picture | None = None,
    geometry: float = 1.0,
    color: float = 1.0,
    size: int | Numbers = (1024, 1024),
    seed: int = 0,
    at: Points | None = None,
    not_at: Points | None = None,
    output: FilePath | None = None,
    save_field: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Grow a repeating pattern to any size, more or less regular than it is.

    Args:
        photo: A photo of something with a repeating pattern.
        mask: White, or opaque, on the pattern. Default: all that is not transparent.
        lattice: A lattice file, or three points X,Y,X,Y,X,Y: one on the pattern and its two nearest repeats. Default:
            found.
        evenly_lit: Paint or an outline, on a clear or white picture, where the pattern is in full light.
        geometry: How much the lattice and its light waver: 0 not at all, 1 as in the photo. Below 0 is the other way.
            From -2 to 2. Default: 1.
        color: How much the tiles differ: 0 not at all, 1 as in the photo. Below 0 is the other way. From -2 to 2.
            Default: 1.
        size: The result's width and height, in pixels. From 1 to 30000. Default: 1024x1024.
        seed: Another seed gives other tiles and folds. Default: 0.
        at: Select the garment at this point, in pixels from the top left. Give more points to add to it.
        not_at: Take the part at this point out of the selection.
        output: Also write the result to this file.
        save_field: Also save a map of how the pattern is warped: hue is direction, and saturation distance.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("regularity", locals())


def emboss(
    photo: Picture,
    relief: Picture,
    *,
    mask: Picture | None = None,
    scale: float = 1.0,
    angle: float = 0.0,
    offset: Numbers = (0.0, 0.0),
    depth: float = 1.0,
    sunken: bool = False,
    light: Numbers | None = None,
    relief_kind: Literal["auto", "photo", "normals", "height", "flat"] = "auto",
    bevel: float = 0.5,
    relief_light: Numbers | None = None,
    fold_depth: float = 1.0,
    remove_print: bool = True,
    at: Points | None = None,
    not_at: Points | None = None,
    medallion: bool = True,
    output: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Press one picture's relief into another's material, under that photo's light.

    Args:
        photo: The photo of the surface to emboss.
        relief: A photo of a face, coin or carving; a normal or height map; or a logo.
        mask: White, or opaque, on the surface. Default: all that is not transparent.
        scale: Size of the relief. At 1 it spans about two thirds of the selection, or more if it is intricate. From
            0.02 to 5. Default: 1.
        angle: Turns the relief anticlockwise, in degrees. From -360 to 360. Default: 0.
        offset: Moves the relief right and down, in percent of the selection's width and height. From -200 to 200.
            Default: 0,0.
        depth: How far the relief stands out. From 0 to 3. Default: 1.
        sunken: Press the relief in, where it would be raised. Default: off.
        light: Where the photo's light comes from: x right, y up, z toward you. Default: estimated.
        relief_kind: photo reads shading; normals and height read a map, white high; flat gives text or a logo a bevel.
            Default: auto.
        bevel: The width of flat artwork's edge. 1 rounds its strokes fully. From 0 to 1. Default: 0.5.
        relief_light: Where the light in the relief's photo comes from. Default: estimated.
        fold_depth: How closely the relief follows the folds under it. From 0 to 3. Default: 1.
        remove_print: Treat logos, stripes and prints as paint, not as shape. Turn it off if real folds are lost.
            Default: on.
        at: Select the garment at this point, in pixels from the top left. Give more points to add to it.
        not_at: Take the part at this point out of the selection.
        medallion: Put a raised border round a photo that its subject fills, or that shows many small things. Default:
            on.
        output: Also write the result to this file.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("emboss", locals())


def edit_normals(
    normals: Picture,
    *,
    mask: Picture | None = None,
    photo: Picture | None = None,
    smooth: float = 0.0,
    variation: float = 1.0,
    lean: Numbers = (0.0, 0.0),
    turn: float = 0.0,
    shadows: float = 0.25,
    midtones: float = 0.5,
    highlights: float = 0.75,
    light: Numbers | None = None,
    output: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Smooth, rotate, deepen or reverse the selected part of a normal map.

    Args:
        normals: A normal map, y up.
        mask: White, or opaque, on the part to change. Default: all that is not transparent.
        photo: The photo that the normals came from, to estimate its light.
        smooth: Evens out noise, then wrinkles, then folds. From 0 to 1. Default: 0.
        variation: Above 1 enhances the shape, 0 flattens it, -1 reverses it. From -3 to 3. Default: 1.
        lean: Rotates the normals to the right and down, in degrees. From -90 to 90. Default: 0,0.
        turn: Rotates them anticlockwise about the line of sight. From -180 to 180. Default: 0.
        shadows: The surface's brightness where a matte one has 0.25. Lower for satin, higher for velvet. From 0.01 to
            0.99. Default: 0.25.
        midtones: The surface's brightness where a matte one has 0.5. Lower for satin, higher for velvet. From 0.01 to
            0.99. Default: 0.5.
        highlights: The surface's brightness where a matte one has 0.75. Lower for satin, higher for velvet. From 0.01
            to 0.99. Default: 0.75.
        light: The photo's light, for the reflectance. Default: estimated from the photo, or frontal.
        output: Also write the result to this file.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("edit-normals", locals())


def height(
    swatch: Picture,
    *,
    mask: Picture | None = None,
    ground: Picture | None = None,
    curve: float = 0.0,
    shadows: float = 0.0,
    joints: Literal["auto", "dark", "light"] = "auto",
    depth: float = 1.0,
    light: Numbers | None = None,
    output: FilePath | None = None,
    save_normals: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Recover a swatch's relief as height and normal maps, which tile if it does.

    Args:
        swatch: A picture of the texture.
        mask: White, or opaque, on the part to use. Default: all that is not transparent.
        ground: Paint or an outline, on a clear or white picture, where it is lowest.
        curve: Above 0 widens what stands out; below 0 narrows it. From -1 to 1. Default: 0.
        shadows: This share of the swatch, its darkest, gets a height of 0. From 0 to 0.9. Default: 0.
        joints: Whether the gaps are dark, as in wicker, or light, as mortar is. Default: auto.
        depth: The strength of the normal map. From 0 to 5. Default: 1.
        light: Where the photo's light comes from: x right, y up, z toward you. Default: estimated.
        output: Also write the result to this file.
        save_normals: Also save the normal map.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("height", locals())


def relight(
    photo: Picture,
    *,
    mask: Picture | None = None,
    normals: Picture | None = None,
    environment: Picture | None = None,
    light: Numbers | None = None,
    light_color: Numbers = (1.0, 1.0, 1.0),
    gloss: float = 0.0,
    reflection: float = 0.0,
    fold_depth: float = 1.0,
    old_light: Numbers | None = None,
    roundness: float | None = None,
    remove_print: bool = True,
    normals_format: Literal["auto", "y-up", "y-down", "height", "depth"] = "auto",
    refine_edges: bool = False,
    at: Points | None = None,
    not_at: Points | None = None,
    output: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Light a garment or object from another side, and give it gloss and reflections.

    Args:
        photo: The photo of the garment or object.
        mask: White, or opaque, on the garment. Default: all that is not transparent.
        normals: The garment's shape, from any tool. Where it is transparent the shape is recovered.
        environment: What the surface reflects: any picture, or a 2:1 panorama. Default: the photo's own background.
        light: Where the new light comes from: x right, y up, z toward you. Default: where the photo's does.
        light_color: The colour of the new light. Default: #ffffff.
        gloss: 0 is matte, 0.4 satin, 1 glazed. From 0 to 1. Default: 0.
        reflection: How much of the environment shows. 1 is a mirror. From 0 to 1. Default: 0.
        fold_depth: How deep the folds are. 0 leaves only the body's roundness. From 0 to 3. Default: 1.
        old_light: Where the photo's light comes from: x right, y up, z toward you. Default: estimated.
        roundness: The body under the folds: 0 lies flat, 1 is as round as its outline. Default: estimated. From 0 to 1.
        remove_print: Treat logos, stripes and prints as paint, not as shape. Turn it off if real folds are lost.
            Default: on.
        normals_format: How to read the normal or depth map. height is white near, depth is white far. Default: auto.
        refine_edges: Snap the selection to the garment, fill its holes, and take the old colour out of hair, soft edges
            and skin. Default: off.
        at: Select the garment at this point, in pixels from the top left. Give more points to add to it.
        not_at: Take the part at this point out of the selection.
        output: Also write the result to this file.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("relight", locals())


def morph(
    *pictures: Pictures,
    weight_maps: Pictures | None = None,
    points: FilePath | Points | Sequence[FilePath | Points] | None = None,
    weights: Numbers | None = None,
    color_weights: Numbers | None = None,
    frames: int = 1,
    fps: float = 12.0,
    route: Literal["shortest", "all"] = "shortest",
    size: int | Numbers | None = None,
    flexibility: float = 1.0,
    sharpness: float = 1.0,
    edges: Literal["auto", "wrap", "open", "fixed"] = "auto",
    method: Literal["auto", "meld", "average"] = "auto",
    output: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Make the texture or picture that lies between two or more others.

    Args:
        pictures: Two or more textures or pictures, of any sizes.
        weight_maps: One map for each picture, white where that picture shows. A single map leads from the first picture
            (black) to the last (white).
        points: For each picture, the same landmarks in the same order. They guide the warp.
        weights: Each picture's share of the result. Default: equal.
        color_weights: Each picture's share of the colour alone. Default: as the weights.
        frames: More than 1 makes an animation from the first picture to the last. From 1 to 1000. Default: 1.
        fps: How fast an animation plays. From 0.1 to 100. Default: 12.
        route: How frames, or a single weight map, pass through many pictures: by the shortest path between pictures
            that morph well, or through all in order. Default: shortest.
        size: The result's width and height, to which each picture is stretched. Default: that of the picture with all
            the weight, or else of the first. From 1 to 30000.
        flexibility: How far the pictures bend to meet. 0 only slides them; more lines up more, and bends straight
            lines. From 0 to 4. Default: 1.
        sharpness: 1 restores the fine detail that mixing loses; 0 leaves the mix as it is. From 0 to 1. Default: 1.
        edges: wrap is for seamless tiles, and gives one; open lets textures slide past the frame; fixed holds the frame
            still, for pictures; auto chooses. Default: auto.
        method: meld keeps every shape opaque, and lets those with no partner rise or sink; average fades the warped
            pictures into each other, for faces and scenes; auto averages with matching points or a plain backdrop.
            Default: auto.
        output: Also write the result to this file.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("morph", locals())


def blend(
    *textures: Pictures,
    weight_maps: Pictures | None = None,
    normal_maps: Pictures | None = None,
    height_maps: Pictures | None = None,
    roughness_maps: Pictures | None = None,
    size: int | Numbers = (1024, 1024),
    tileable: bool = False,
    softness: float = 0.5,
    randomness: float = 0.5,
    keep_patterns: bool = True,
    quality: Literal["reduced", "half", "full", "wide"] = "half",
    seed: int = 0,
    output: FilePath | None = None,
    save_normal_maps: FilePath | None = None,
    save_height_maps: FilePath | None = None,
    save_roughness_maps: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Grow one material into another, wherever their weights are painted.

    Args:
        textures: Pictures of the materials, of any sizes.
        weight_maps: One for each texture, white where it grows; they are stretched to the result. Default: a ramp from
            left to right.
        normal_maps: Each texture's normal map, to go through the same coordinates.
        height_maps: Each texture's height map, to go through the same coordinates.
        roughness_maps: Each texture's roughness map, to go through the same coordinates.
        size: The result's width and height, in pixels. From 1 to 30000. Default: 1024x1024.
        tileable: Make opposite edges meet. Default: off.
        softness: 0 lets the materials meet in tongues and islands; 1 changes one into the other evenly. From 0 to 1.
            Default: 0.5.
        randomness: 0 repeats each texture as it is; 1 rearranges even its small features. From 0 to 1. Default: 0.5.
        keep_patterns: Where bricks, plaids or lettering prevail, keep their rows straight, whatever the randomness.
            Default: on.
        quality: How much is compared around each pixel: reduced (4 points) is quickest, then half (9), full (25) and
            wide (49). Default: half.
        seed: Another seed gives another arrangement. Default: 0.
        output: Also write the result to this file.
        save_normal_maps: Where to save the blended normal map.
        save_height_maps: Where to save the blended height map.
        save_roughness_maps: Where to save the blended roughness map.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("blend", locals())


def solid(
    *textures: Pictures,
    weight_maps: Pictures | None = None,
    size: int = 128,
    views: int = 1,
    grain: Literal["auto", "none", "horizontal", "vertical"] = "auto",
    layout: Literal["x", "y", "z", "core"] = "x",
    scale: float = 1.0,
    tileable: bool = False,
    softness: float = 0.5,
    randomness: float = 0.5,
    quality: Literal["reduced", "half", "full", "wide"] = "half",
    seed: int = 0,
    output: FilePath | None = None,
    save_cube: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Grow a block of material, whose every cut looks like the picture.

    Args:
        textures: Pictures of the materials: the views of the first, then those of the next.
        weight_maps: One for each material, white where it grows, as seen from the front.
        size: The cube's side, in pixels. From 8 to 256. Default: 128.
        views: 1 serves every side; 2 are the sides and the top; 3 are the front, the side and the top. From 1 to 3.
            Default: 1.
        grain: Which way the fibres run in the picture. The cut across them is left free, as end grain; none matches
            every cut. Default: auto.
        layout: Without weight maps: x left to right, y top to bottom, z front to back, core from the middle outward.
            Default: x.
        scale: Size of the features. At 1 a picture spans a cube of 128. From 0.25 to 2. Default: 1.
        tileable: Make opposite faces meet. Default: off.
        softness: 0 lets the materials meet in tongues and islands; 1 changes one into the other evenly. From 0 to 1.
            Default: 0.5.
        randomness: 0 repeats each texture as it is; 1 rearranges even its small features. From 0 to 1. Default: 0.5.
        quality: How much is compared around each pixel: reduced (4 points) is quickest, then half (9), full (25) and
            wide (49). Default: half.
        seed: Another seed gives another arrangement. Default: 0.
        output: Also write the result to this file.
        save_cube: Also save a picture of the cut cube.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (depth, H, W, 3 or 4).
    """
    return call_tool("solid", locals())


def carve(
    photo: Picture,
    texture: Picture,
    *,
    mask: Picture | None = None,
    scale: float = 1.0,
    angle: float = 0.0,
    cut: float = 0.0,
    grain: Literal["auto", "none", "horizontal", "vertical"] = "auto",
    fold_depth: float = 1.0,
    shading: float = 1.0,
    keep_detail: float = 0.5,
    light: Numbers | None = None,
    roundness: float | None = None,
    remove_print: bool = True,
    seed: int = 0,
    clean_swatch: bool = False,
    refine_edges: bool = False,
    at: Points | None = None,
    not_at: Points | None = None,
    output: FilePath | None = None,
    progress: Progress | None = None,
) -> Pixels:
    """Show the selected object as if it were carved from a block of a material.

    Args:
        photo: The photo of the object.
        texture: A picture of the wood, stone or other material.
        mask: White, or opaque, on the object. Default: all that is not transparent.
        scale: Size of the features. At 1 the picture spans most of the object. From 0.15 to 4. Default: 1.
        angle: Turns the block anticlockwise, in degrees. From -360 to 360. Default: 0.
        cut: Moves the object deeper into the block, in percent of it. From 0 to 100. Default: 0.
        grain: Which way the fibres run in the picture. The cut across them is left free, as end grain; none matches
            every cut. Default: auto.
        fold_depth: How deep the carving's details go. 0 leaves only its roundness. From 0 to 3. Default: 1.
        shading: Strength of the photo's light and shade. 0 is unlit. From 0 to 3. Default: 1.
        keep_detail: 0 keeps only the folds, 0.5 also fine wrinkles and seams, 1 also stitching and buttons. From 0 to
            1. Default: 0.5.
        light: Where the photo's light comes from: x right, y up, z toward you. Default: estimated.
        roundness: The body under the folds: 0 lies flat, 1 is as round as its outline. Default: estimated. From 0 to 1.
        remove_print: Treat logos, stripes and prints as paint, not as shape. Turn it off if real folds are lost.
            Default: on.
        seed: Another seed gives another arrangement. Default: 0.
        clean_swatch: Remove labels, stains and other foreign things from the fabric. Default: off.
        refine_edges: Snap the selection to the garment, fill its holes, and take the old colour out of hair, soft edges
            and skin. Default: off.
        at: Select the garment at this point, in pixels from the top left. Give more points to add to it.
        not_at: Take the part at this point out of the selection.
        output: Also write the result to this file.
        progress: Called with the fraction done and the step's name. It may raise, to cancel.

    Returns:
        float32 sRGB (H, W, C), with alpha if the photo has it. A map comes as its stored values, and frames are stacked
        along a first axis.
    """
    return call_tool("carve", locals())
