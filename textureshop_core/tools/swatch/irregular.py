"""Cloth without a repeat: plain, or with a scattered print. It is lit evenly, cleaned, and grown into a tile."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...dominant.mask import NoTextureError
from ...imaging.arrays import Array, Box, Image, Mask
from ...imaging.colour import as_rgba
from ...imaging.components import Components
from ...imaging.resample import dilate_mask, resize, scaled_shape, weighted_resize
from ...progress import Progress
from ...shape.shading import find_shading
from ...synthesis.collage import lay_collage
from ...synthesis.creases import edge_coherence, remove_creases
from ...synthesis.folds import fold_strength
from ...synthesis.growth import Structure, find_structure, plan_growth
from ...synthesis.log_colour import to_log
from ...synthesis.motifs import MIN_MOTIFS, find_whole_motifs, polka_dots
from ..clean.texture import default_outliers
from ..shared.swatch import Swatch
from .cloth import Cloth

SIDES = (256, 1024)  # bounds on a tile of the default size, in pixels
PRINT_GROWTH = 1.5  # of the cloth's side: a print's tile is larger, so that its motifs come round less often
MAX_VIEW = 1.25  # times the tile's side: larger cloth is reduced, so that a small tile still shows the whole print
MAX_LOST_MOTIFS = 0.3  # of a print's motifs: if more seem foreign, they are just its rarer ones
MIN_SPOTS, MIN_SPOTTED_GROUND, MIN_SPOT_CONTRAST = 12, 0.35, 1.0  # whole ones; of the cloth; and in log colour
NOTED_SHARE = 0.2  # of the cloth: the user is told if more is removed
OUTLIER_MARGIN = 0.01  # of the cloth's side, for a button's shadow
FOLD, DEEP_FOLD = 0.2, 0.3  # values of `fold_strength`: a fold reaches the second, and ends at the first
MIN_FLAT_SHARE = 0.75  # of a print that is kept, however folded: scraps would chop its shapes
SCRAP_SIDE = 200  # in pixels: a smaller piece of a dense print offers too few patches, and becomes a collage,
WHOLE_SCRAP_SHARE = 0.9  # unless this much of it is free of folds. Patches keep large, round shapes better
MAX_COHERENCE = 0.4  # how far its edges may run one way, from 0 to 1, for its pieces to lie at any angle
PALETTE_QUANTILES, PALETTE_TOLERANCE = (0.002, 0.998), 0.25  # the range of its log colours, and a margin
MAX_FOREIGN_SHARE = 0.25  # of a large shape of the print, beyond that

PLAIN = "No repeat was found, so the picture was taken for plain cloth. If it is not, select a flat part of the fabric."
NO_REPEAT = (
    "No repeat was found, so the tile is put together from parts of the cloth. If it does repeat, lay it flat and "
    "take in at least two repeats each way."
)
DOTS = "The drape hides the dots' exact repeat, so their layout is a guess. For the true one, lay the cloth flat."
JUMBLED = (
    "No repeat was found, and folds or long shapes cross most of the cloth, so the tile is probably an unusable "
    "jumble. Lay the cloth flat, and take in more of it."
)
COLLAGE = (
    "No repeat was found, so the tile is put together from the print's own shapes. If some of those are folds, lay "
    "the cloth flat, and take in more of it."
)
NO_FABRIC = "No one fabric fills this picture, so the tile mixes all that is in it. Select only the cloth."
REMOVED = "{:.0%} of the cloth was taken for foreign things and left out. To keep it all, use Synthesize Texture."


@dataclass(frozen=True)
class IrregularCloth:
    """Evenly lit linear RGB `colours`, and the bool mask `known` of those that belong to the fabric.

    If it `is_scrap` of a dense print, its tile is a collage.
    """

    colours: Image
    known: Mask
    structure: Structure
    plain: bool
    notes: tuple[str, ...]
    is_scrap: bool = False

    def natural_size(self, side: float) -> Array:
        """Return the width and height of a tile for cloth of this side: a square, or whole repeats near to one."""
        size = np.full(2, np.clip(side * (1 if self.plain else PRINT_GROWTH), *SIDES))
        if repeat := self.structure.repeat:
            steps = np.rint(np.linalg.solve(repeat.basis, np.diag(size)))
            size = np.where(steps.any(0), np.hypot(*repeat.basis @ steps), size)
        elif (ground := self.structure.ground) and (grid := polka_dots(self.structure.motifs)):
            rectangle = grid.rectangle * len(self.known) / len(ground.inside)
            size = np.rint(size / rectangle).clip(1) * rectangle
        return np.rint(size).astype(int)

    def drawing(self, size: Array, seed: int, progress: Progress) -> Callable[[Box], Image]:
        """Return a function that draws any box of a seamless tile of this width and height."""
        colours, known, structure = self.colours, self.known, self.structure
        factor = MAX_VIEW * max(size.max(), SIDES[0]) / float(known.sum()) ** 0.5
        if factor < 1:
            colours, cover = weighted_resize(colours, known, scaled_shape(known.shape, factor))
            known = cover >= 0.99 * cover.max()
            structure = structure.scaled(factor)
        shape = int(size[1]), int(size[0])
        if self.is_scrap:
            coherence = edge_coherence(to_log(colours)[..., 0], dilate_mask(known, -1))
            collage = lay_collage(colours, known, shape, turned=bool(coherence < MAX_COHERENCE), seed=seed)
            under = np.median(colours[known], 0)
            return collage.over(lambda box: np.full((box.height, box.width, 3), under, np.float32), colours)
        growth = plan_growth(colours, known, structure, shape, wrap=(True, True), seed=seed, progress=progress)
        return growth.colours(colours)


def read_irregular(cloth: Cloth, progress: Progress) -> IrregularCloth:
    """Find what is foreign in the cloth, and remove its folds and uneven light."""
    progress(0.0, "Cleaning the cloth")
    if cloth.one_colour:
        return IrregularCloth(*remove_creases(cloth.colours, cloth.known), Structure(), True, (PLAIN,))
    known, notes = _without_outliers(cloth)
    progress(0.6, "Finding the motifs")
    structure, colours = _without_foreign_motifs(_find_cloth_structure(cloth), known), cloth.colours
    if structure.repeat is None and structure.ground is None:
        flat, jumbled = _without_folds(colours, known)
        is_folded = jumbled or flat.sum() < WHOLE_SCRAP_SHARE * known.sum()
        if is_folded and structure.plaid is None and cloth.side < SCRAP_SIDE:
            return _read_scrap(cloth, known, (NO_FABRIC if NO_FABRIC in notes else COLLAGE,))
        known, notes = flat, notes or (JUMBLED,) * jumbled
    notes = notes or (DOTS if polka_dots(structure.motifs) else NO_REPEAT,) * (structure.repeat is None)
    if structure.ground is not None:
        return IrregularCloth(structure.ground.unfolded(colours), known, structure, False, notes)
    progress(0.8, "Evening out the light")
    if cloth.pattern is not None:
        shading = find_shading(as_rgba(colours), known.astype(np.float32))
        colours = colours * np.exp(-resize(shading.measured, known.shape))[..., None]
    return IrregularCloth(structure.evenly_lit(colours, known), known, structure, False, notes)


def _read_scrap(cloth: Cloth, kept: Mask, notes: tuple[str, ...]) -> IrregularCloth:
    """Read a small piece of a dense print, of which Clean Swatch would keep the bool mask `kept`.

    Each large shape is seen only once there, and so seems foreign. Only what also has foreign colours is left out.
    """
    features, things = to_log(cloth.colours), Components(cloth.known & ~kept, cloth.known)
    palette = np.quantile(features[kept], PALETTE_QUANTILES, axis=0)
    is_foreign = (np.abs(features - features.clip(*palette)) > PALETTE_TOLERANCE).any(2)
    known = cloth.known & ~(things.mean(things.region, is_foreign) > MAX_FOREIGN_SHARE)[things.labels]
    known = _without_folds(cloth.colours, known)[0]
    return IrregularCloth(cloth.colours, known, Structure(), False, notes, True)


def _find_cloth_structure(cloth: Cloth) -> Structure:
    """Analyse cloth. Unlike any texture, it is also a print if it has many bold spots with little ground between."""
    structure, ground = find_structure(cloth.colours, cloth.known), cloth.ground
    if structure.repeat or structure.plaid or structure.ground or not ground or ground.share < MIN_SPOTTED_GROUND:
        return structure
    spots = find_whole_motifs(ground)
    is_spotted = (
        len(spots) >= MIN_SPOTS and np.median(ground.contrast[ground.inside & ~ground.bare]) > MIN_SPOT_CONTRAST
    )
    return Structure(ground=ground, motifs=tuple(spots)) if is_spotted else structure


def _without_foreign_motifs(structure: Structure, known: Mask) -> Structure:
    """Drop the buttons and labels that lie mostly outside the bool mask `known`. A rare flower may do so too."""
    if structure.ground is None:
        return structure
    kept = resize(known, structure.ground.inside.shape)
    motifs = tuple(
        motif for motif in structure.motifs if not motif.is_convex or kept[motif.box.slices][motif.shape].mean() > 1 / 2
    )
    return replace(structure, motifs=motifs if len(motifs) >= MIN_MOTIFS else structure.motifs)


def _without_folds(colours: Image, known: Mask) -> tuple[Mask, bool]:
    """Return the flatter part of a print's bool mask `known`, and whether even that is folded."""
    strength = fold_strength(colours, known)
    typical = float(np.median(strength[known]))
    if typical > DEEP_FOLD:
        return known, True  # its flatter half would be only scraps
    lined = known & (strength > max(FOLD, float(np.quantile(strength[known], MIN_FLAT_SHARE))))
    lines = Components(lined, known)
    return known & (lines.highest(strength) < DEEP_FOLD)[lines.labels], False


def _without_outliers(cloth: Cloth) -> tuple[Mask, tuple[str, ...]]:
    """Return the bool mask of the cloth that Clean Swatch would keep, and a note if that is little."""
    try:
        foreign = cloth.known & default_outliers(Swatch(Box.of(cloth.known), cloth.colours, cloth.known))
    except NoTextureError:
        return cloth.known, (NO_FABRIC,)
    if (ground := cloth.ground) and ground.is_print:
        motifs = ground.inside & ~ground.bare
        if resize(foreign, motifs.shape)[motifs].mean() > MAX_LOST_MOTIFS:
            return cloth.known, ()
    known = cloth.known & ~dilate_mask(foreign, OUTLIER_MARGIN * cloth.side)
    if not known.any():
        return cloth.known, (NO_FABRIC,)
    share = foreign.sum() / cloth.known.sum()
    return known, (REMOVED.format(share),) * bool(share > NOTED_SHARE)
