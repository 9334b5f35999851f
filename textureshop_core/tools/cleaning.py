"""The `clean` tool."""

from dataclasses import dataclass, replace

import numpy as np

from ..dominant.blemishes import is_blemish
from ..dominant.hints import Hints, digest_of
from ..dominant.mask import NoTextureError, Study, diffusion_mask, foreign_mask, study
from ..dominant.neighbourhood import Spot, spots_of
from ..dominant.overlay import WIDTH, marked
from ..dominant.refill import Refill, plan_refill
from ..dominant.retouching import Retoucher, is_small, joined
from ..errors import TextureshopError
from ..imaging.arrays import Box, Image, Mask
from ..imaging.layers import Layer
from ..progress import Progress, portion, silent
from ..synthesis.light import uneven_light
from ..synthesis.repeats import find_repeat
from .job import Job, Result
from .swatches import Swatch, swatch_of

# Dominant, small group, bridging and scattered, in linear light.
TYPE_COLOURS = np.array([(0, 0.5, 0.05, 0.35), (0.9, 0, 0, 0.7), (0.9, 0.7, 0, 0.7), (0, 0.1, 0.9, 0.7)], np.float32)
FAINTLY_SELECTED = 0.1  # of the mask's peak: a blemish goes whole, with most of its selection's feathered edge
DOUBTFUL_AREA = 0.1  # of the picture: a smaller selection that is taken for texture may have been meant as a blemish

TAKEN_AS_BLEMISH = ("The selection holds something unlike the cloth around it, so it was removed whole. "
                    'To clean within it instead, set "Selection is" to texture.')
TAKEN_AS_TEXTURE = ("The selection was taken as the cloth to use. "
                    'To remove it whole instead, set "Selection is" to blemish.')
ONLY_PAINTED = "No one texture covers most of this picture, so only what is painted red was removed."
NO_BLEMISH = 'No blemish is marked. Select it or paint it red, or set "Selection is" to auto.'


@dataclass(frozen=True)
class Cleaning:
    """The RGBA `pixels` of `box`, and the bool masks `known` and `removed`, which like `hints` cover `bounds`.

    Both boxes are in the picture's pixels, and `box` lies within `bounds`. A blemish needs no `study`.
    """

    box: Box
    pixels: Image
    bounds: Box
    known: Mask
    removed: Mask
    hints: Hints
    study: Study | None = None
    notes: tuple[str, ...] = ()

    def under(self, mask: Mask, box: Box) -> Mask:
        """Return the part of one of the masks that lies under a `box` of the picture."""
        return mask[box.moved(-self.bounds.x, -self.bounds.y).slices]


def clean(job: Job) -> Result:
    """Replace what is foreign in the selected texture, or else the selected blemish."""
    meaning, notes, found = job.settings["selection_is"], tuple[str, ...](), {}
    if meaning == "auto" and "mask" in job.inputs:
        job.progress(0.0, "Looking at the selection")
        meaning, notes = job.cache.call("meaning", _meaning_of, job.inputs["swatch"], job.inputs["mask"])
        found["selection_is"] = meaning
    done = _clean_blemish(job) if meaning == "blemish" else _clean_texture(job)
    layer = Layer("Clean swatch", done.box, done.pixels)
    if job.preview and job.settings["preview"] == "marked":
        layer = _with_marks(layer, done, job.window)
    if "layer_mask" in job.extras:
        layer = replace(layer, mask=done.under(done.removed, layer.box).astype(np.float32))
    return Result(layer, _extra_layers(done, job.extras), found=found, notes=notes + done.notes)


def foreign_parts(swatch: Swatch) -> Mask:
    """Return what `clean` would replace by default."""
    return foreign_mask(study(swatch.colours, swatch.known), swatch.known.shape, Hints.none())


def cleaned(texture: Image) -> Image:
    """Return an opaque RGBA texture as `clean` leaves it by default."""
    swatch = Swatch.of(texture, None)
    found = study(swatch.colours, swatch.known)
    foreign = foreign_mask(found, swatch.known.shape, Hints.none())
    colours = _planned(swatch, found, foreign, 0, False, silent).drawn(swatch.colours)
    return np.dstack([colours, swatch.known.astype(np.float32)])


def _visible_and_selected(picture: Image, mask: Mask | None) -> tuple[Mask, Mask]:
    """Return two bool masks (H, W). A selection of all that is visible counts as none."""
    alpha = np.ascontiguousarray(picture[..., 3])
    visible = alpha > alpha.max() / 2
    if mask is None:
        return visible, np.zeros_like(visible)
    selected = visible & (mask > FAINTLY_SELECTED * mask.max())
    return visible, np.zeros_like(visible) if np.array_equal(selected, visible) else selected


def _meaning_of(picture: Image, mask: Mask) -> tuple[str, tuple[str, ...]]:
    """Return what a selection is, as a choice of `selection_is`, and the notes that say so."""
    visible, selected = _visible_and_selected(picture, mask)
    if not 0 < np.count_nonzero(selected) < DOUBTFUL_AREA * np.count_nonzero(visible):
        return "texture", ()
    if is_blemish(picture, selected, visible):
        return "blemish", (TAKEN_AS_BLEMISH,)
    return "texture", (TAKEN_AS_TEXTURE,)


def _clean_blemish(job: Job) -> Cleaning:
    """Remove what is selected or painted red, and look for nothing else. Only its neighbourhood is read."""
    cache, picture, frame = job.cache, job.inputs["swatch"], Box.of(job.inputs["swatch"])
    visible, selected = cache.call("selected", _visible_and_selected, picture, job.inputs.get("mask"))
    hints = cache.call("blemish hints", _hints, frame, job.inputs.get("hints"))
    retoucher = cache.call("blemish retoucher", Retoucher, picture, visible)
    removed = selected
    if hints.reject.any():
        things = retoucher.things_under(_dabs(hints, visible), portion(job.progress, 0.1, 0.5))
        removed = removed | things | (hints.reject & visible)
    notes = () if removed.any() else (NO_BLEMISH,)
    if notes and not job.preview:
        raise TextureshopError(NO_BLEMISH)
    shown = Box.around(removed | hints.keep).grown(WIDTH).within(frame)
    box = frame if job.settings["even_light"] else shown
    removed = removed & ~hints.keep
    pixels = np.dstack([picture[box.slices][..., :3], visible[box.slices].astype(np.float32)])
    retoucher.heal(pixels, box, spots_of(removed), removed, job.settings["seed"], portion(job.progress, 0.5, 0.95))
    if job.settings["even_light"] and visible.any():
        repeat = find_repeat(pixels, visible)
        pixels[..., :3] /= np.exp(uneven_light(pixels, visible, None if repeat is None else repeat.basis))
    return Cleaning(box, pixels, frame, visible, removed, hints, notes=notes)


def _clean_texture(job: Job) -> Cleaning:
    """Find and refill what is foreign in the selected part. Dabs of red are patched one by one, without a search."""
    settings, cache, swatch = job.settings, job.cache, swatch_of(job)
    job.progress(0.0, "Studying the texture")
    found, shape = cache.call("study", study, swatch.colours, swatch.known), swatch.known.shape
    hints = cache.call("hints", _hints, swatch.bounds, job.inputs.get("hints"))
    retoucher = cache.call("retoucher", Retoucher, swatch.colours, swatch.known)
    removed, patched, notes = cache.get("removed", (found, hints, settings["method"], settings["strictness"]),
                                        lambda: _to_remove(job, found, swatch.known, hints, retoucher))
    seed, even = settings["seed"], settings["even_light"]
    holes = removed & ~joined(patched, shape) if patched else removed
    plan = cache.get("plan", (found, digest_of(holes), seed, even),
                     lambda: _planned(swatch, found, holes, seed, even, portion(job.progress, 0.6, 0.85)))

    def refilled() -> Image:
        colours = swatch.colours.copy() if patched else swatch.colours
        retoucher.heal(colours, Box.of(colours), patched, removed, seed, portion(job.progress, 0.85, 0.95))
        colours = plan.drawn(colours)  # after the dabs, so that nothing under them is copied into the holes
        if even and plan.light is not None:
            colours /= plan.light
        return np.dstack([colours, swatch.known.astype(np.float32)])

    pixels = cache.get("refilled", (plan, removed), refilled)
    return Cleaning(swatch.bounds, pixels, swatch.bounds, swatch.known, removed, hints, found, notes)


def _to_remove(
    job: Job, found: Study, known: Mask, hints: Hints, retoucher: Retoucher
) -> tuple[Mask, list[Spot], tuple[str, ...]]:
    """Return the bool mask of all that is to go, those of its parts that are patched one by one, and notes."""
    method, notes = job.settings["method"], tuple[str, ...]()
    dabs = _dabs(hints, known) if method == "refined" else []
    strokes = replace(hints, reject=hints.reject & ~joined(dabs, known.shape)) if dabs else hints
    removed = job.cache.get("foreign", (found, strokes.digest, method, job.settings["strictness"]),
                            lambda: _foreign(job, found, known, strokes))
    if removed is None:
        if not hints.reject.any():
            raise NoTextureError
        removed, notes = known & hints.reject, (ONLY_PAINTED,)
    if not dabs:
        return removed, [], notes
    things = retoucher.things_under(dabs, portion(job.progress, 0.5, 0.6)) & ~hints.keep
    removed = removed | things
    small = (spot for spot in spots_of(removed) if is_small(spot, known.shape))
    return removed, [spot for spot in small if things[spot.box.slices][spot.pixels].any()], notes


def _hints(bounds: Box, painted: Image | None) -> Hints:
    if painted is None:
        return Hints.none()
    from ..surface.guide import painted_strokes

    red, others = painted_strokes(painted[bounds.slices])
    return Hints.of_strokes(others, red)


def _dabs(hints: Hints, known: Mask) -> list[Spot]:
    return [spot for spot in spots_of(hints.reject & known) if is_small(spot, known.shape)]


def _foreign(job: Job, found: Study, known: Mask, hints: Hints) -> Mask | None:
    """Return the bool mask of what is foreign, or None if the picture has no main texture."""
    try:
        if job.settings["method"] == "diffusion":
            return known & diffusion_mask(found, known.shape, hints)
        return known & foreign_mask(found, known.shape, hints, strictness=job.settings["strictness"],
                                    progress=portion(job.progress, 0.25, 0.5))
    except NoTextureError:
        return None


def _planned(swatch: Swatch, found: Study, holes: Mask, seed: int, even: bool, progress: Progress) -> Refill:
    texture, light, basis = swatch.known & ~holes, None, None
    if found.repeat is not None:
        basis = found.repeat.basis * len(holes) / len(found.lab)
    if texture.any() and (even or holes.any()):
        light = np.exp(uneven_light(swatch.colours, texture, basis))
    return plan_refill(swatch.colours, holes, texture, light=light, seed=seed, progress=progress)


def _with_marks(layer: Layer, done: Cleaning, window: Box | None) -> Layer:
    """Return the part of the layer that a preview's `window` shows, with the removed and kept parts marked."""
    box = layer.box if window is None else window.grown(WIDTH).within(layer.box)
    if box.empty:
        return layer
    pixels, removed = layer.cropped(box).pixels, done.under(done.removed, box)
    kept = done.under(done.hints.keep, box) if done.hints.keep.any() else np.zeros_like(removed)
    return replace(layer, box=box, pixels=np.dstack([marked(pixels, removed, kept), pixels[..., 3]]))


def _extra_layers(done: Cleaning, wanted: frozenset[str]) -> dict[str, Layer]:
    extras, shape = {}, done.known.shape
    if wanted & {"mask", "selection"}:
        sound = np.broadcast_to((done.known & ~done.removed).astype(np.float32)[..., None], (*shape, 4))
        channel = Layer("Clean texture", done.bounds, sound, is_data=True, kind="channel")
        both = {"mask": channel, "selection": replace(channel, kind="selection")}
        extras = {name: mask for name, mask in both.items() if name in wanted}
    if "types" in wanted:
        if done.study is None:
            types = done.removed.astype(np.uint8)  # a blemish is a small group
        else:
            texels = done.study.texels
            types = np.zeros(shape, np.uint8) if texels is None else texels.spread(done.study.types, shape)
        extras["types"] = Layer("Texture analysis", done.bounds, TYPE_COLOURS[types] * done.known[..., None])
    return extras
