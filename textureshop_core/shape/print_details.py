"""Grows the albedo marks that are certain into the rest of their print, which alone would pass for wrinkles."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, disc, pixel_grid

# Lengths are in edge widths, and contrasts in log intensity, unless they say otherwise.
MIN_PRINT = 0.05  # of the garment's size; a smaller mark is a motif or a button, and the lines beside it are seams

# A scattered print of small motifs.
MIN_MOTIFS = 5  # fewer do not make a print
MOTIF_INSET = 0.025  # of the garment's size: from its edge, where specks of backdrop and of its light lie
MOTIF_RADIUS = 3  # of the top-hat filters: more finds larger motifs, and more creases
MIN_MOTIF_CONTRAST = 0.45
MOTIF_POLARITY = 2  # how many times a motif's response to one of the two top-hats must exceed that to the other
SPREAD_QUANTILES, MIN_SPREAD = (0.2, 0.8), 4  # their width in MIN_PRINTs; buttons stand in one column
MOTIF_EDGE, MOTIF_PEAK = 0.35, 0.6  # of the print's typical contrast: where another motif ends, and what it must reach
MAX_MOTIF = 1.5  # in MIN_PRINTs: its length
MIN_SPOT = 0.25  # of that contrast: enough for a round spot, which no crease resembles

# Telling a print from other large marks.
GROUP_RADIUS = 2  # joins the letters of a word
RIM, MAX_RIM_SHARE = 6, 0.3  # a group with this share so near the garment's edge, or at its top, is backdrop or skin
MIN_OUTLINE = 2.8  # a group's outline over its box's diagonal, below which it is a single stroke...
MAX_STROKE = 4.5  # ...unless its area over its outline is more than this
PRINT_INSET = 4  # from the garment's edge

# A neck label. The first three are shares of the garment's size.
LABEL_DEPTH = 0.1  # how far below the garment's top it may lie
MAX_LABEL, MAX_LABEL_OFFSET = 0.16, 0.12  # its length, and its distance from the centre line
MIN_LABEL_ASPECT = 1.25  # its width over its height, which a button does not reach
LABEL_MARGIN = 3  # covers its stitching

# A print's fine lines.
LINE_RADIUS = 2.5  # half the width of the widest
DENSITY_SIGMA = 7  # over which the print's density is measured
FAR_DENSITY, NEAR_DENSITY = 0.01, 0.04  # below the first lines are wrinkles, and above the second they are print
WRINKLE_QUANTILE, ABOVE_WRINKLES = 0.95, 1.5  # a line must exceed this quantile of the wrinkles, by this factor
MIN_LINE_CONTRAST = 0.08  # on cloth with no wrinkles
MIN_PRINT_SHARE = 0.08  # of a connected set of lines; with less it is a crease that only touches the print
LINE_REACH = 0.1  # of the garment's size: how far a faint line is followed from a print
BOLD_LINE = 1.2  # the contrast from which a line near a print is a stroke of it, however far it goes
BOLD_LINE_END = BOLD_LINE / 3  # the contrast down to which it is followed


def find_repeated_marks(log_intensity: Array, cloth: Mask, marks: Mask, edge_width: float) -> Mask:
    """Find the rest of a scattered print: small motifs with the contrast of those that are known.

    Args:
        log_intensity: (H, W).
        cloth: (H, W) bool.
        marks: (H, W) bool, the marks that are certain.
        edge_width: in pixels.

    Returns:
        (H, W) bool. It is empty unless the marks make up such a print.
    """
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(marks.astype(np.uint8))
    longest = MIN_PRINT * cloth.sum() ** 0.5
    small = marks & (boxes[:, 2:4].max(1) < longest)[labels] & dilate_mask(cloth, -MOTIF_INSET * cloth.sum() ** 0.5)
    found, known = np.zeros_like(cloth), Components(small, cloth)
    if known.labels.max() < MIN_MOTIFS:
        return found
    columns, kernel = known.mean(small, pixel_grid(small.shape)[..., 0]), disc(MOTIF_RADIUS * edge_width)
    dark, light = (cv2.morphologyEx(log_intensity, hat, kernel) for hat in (cv2.MORPH_BLACKHAT, cv2.MORPH_TOPHAT))
    for contrast, opposite in ((dark, light), (light, dark)):
        peaks = known.highest(contrast)
        motifs = peaks > MIN_MOTIF_CONTRAST
        motifs &= known.mean(small, contrast) > MOTIF_POLARITY * known.mean(small, opposite)
        if motifs.sum() >= MIN_MOTIFS and np.ptp(np.quantile(columns[motifs], SPREAD_QUANTILES)) > MIN_SPREAD * longest:
            typical = np.median(peaks[motifs])
            region = cloth & (contrast > MOTIF_EDGE * typical)
            _, labels, boxes, _ = cv2.connectedComponentsWithStats(region.astype(np.uint8))
            alike = Components(region, cloth).highest(contrast) > MOTIF_PEAK * typical
            found |= (alike & (boxes[:, 2:4].max(1) < MAX_MOTIF * longest))[labels]
            spots = _spot_contrast(log_intensity if contrast is dark else -log_intensity, edge_width)
            found |= cloth & (spots > MIN_SPOT * typical)
    return found


def _spot_contrast(log_intensity: Array, edge_width: float) -> Array:
    """Return how much darker each pixel is than the cloth on all sides of it. Along a crease that is 0."""
    side = 2 * round(MOTIF_RADIUS * edge_width) + 1
    diagonal = np.eye(side, dtype=np.uint8)
    lines = np.ones((side, 1), np.uint8), np.ones((1, side), np.uint8), diagonal, diagonal[::-1].copy()
    return np.minimum.reduce([cv2.morphologyEx(log_intensity, cv2.MORPH_BLACKHAT, line) for line in lines])


def find_faint_details(log_intensity: Array, cloth: Mask, marks: Mask, edge_width: float) -> Mask:
    """Find the fine lines and soft fringes of large prints, and the whole of a neck label.

    Args:
        log_intensity: (H, W).
        cloth: (H, W) bool.
        marks: (H, W) bool, the marks that are certain.
        edge_width: in pixels.

    Returns:
        (H, W) bool.
    """
    groups = _MarkGroups(marks, cloth, edge_width)
    prints, label = groups.find_prints(), groups.find_neck_label()
    return label | _follow_lines(log_intensity, cloth, prints, edge_width) if prints.any() else label


class _MarkGroups:
    """Marks that lie close together, such as the letters of a word, as connected components."""

    def __init__(self, marks: Mask, cloth: Mask, edge_width: float) -> None:
        self._marks, self._cloth, self._edge_width, self._size = marks, cloth, edge_width, cloth.sum() ** 0.5
        self._region = dilate_mask(marks, GROUP_RADIUS * edge_width)
        _, self._labels, self._stats, self._centres = cv2.connectedComponentsWithStats(self._region.astype(np.uint8))
        self._large = self._stats[:, 2:4].max(1) > MIN_PRINT * self._size + 2 * GROUP_RADIUS * edge_width
        self._at_top = np.cumsum(cloth, 0) < LABEL_DEPTH * self._size
        self._interior = dilate_mask(cloth, -RIM * edge_width)

    def find_prints(self) -> Mask:
        """Return the marks that belong to large prints."""
        marks, (width, height, area) = self._marks, self._stats[:, 2:].T
        at_rim = self._count(marks & (self._at_top | ~self._interior))
        prints = self._large & (at_rim < MAX_RIM_SHARE * self._count(marks))
        # Piping, a zip's pull and a specular streak are single thin strokes, and the lines that they meet are seams.
        outline = self._count(self._region & ~dilate_mask(self._region, -1))
        prints &= (outline > MIN_OUTLINE * np.hypot(width, height)) | (area > MAX_STROKE * self._edge_width * outline)
        return marks & dilate_mask(self._cloth, -PRINT_INSET * self._edge_width) & prints[self._labels]

    def find_neck_label(self) -> Mask:
        """Return the boxes of the small, wide groups at the top centre of the garment."""
        cloth, (width, height, area) = self._cloth, self._stats[:, 2:].T
        chosen = self._large & (np.maximum(width, height) < MAX_LABEL * self._size)
        chosen &= np.abs(self._centres[:, 0] - np.nonzero(cloth)[1].mean()) < MAX_LABEL_OFFSET * self._size
        chosen &= (width > MIN_LABEL_ASPECT * height) & (self._count(self._at_top) > area / 2)
        label = np.zeros_like(cloth)
        for box in self._stats[chosen, :4]:
            label[Box(*box).grown(round(LABEL_MARGIN * self._edge_width)).within(Box.of(cloth)).slices] = True
        return label & self._interior

    def _count(self, pixels: Mask) -> Array:
        return np.bincount(self._labels[pixels], minlength=len(self._stats))


def _follow_lines(log_intensity: Array, cloth: Mask, prints: Mask, edge_width: float) -> Mask:
    """Return the thin lines that touch or lie among the prints, and are stronger than the garment's wrinkles."""
    density = blur(prints, DENSITY_SIGMA * edge_width)
    upper = cv2.morphologyEx(log_intensity, cv2.MORPH_CLOSE, disc(LINE_RADIUS * edge_width))
    lower = cv2.morphologyEx(log_intensity, cv2.MORPH_OPEN, disc(LINE_RADIUS * edge_width))
    darkness = (upper + lower - 2 * log_intensity) * prints
    # Lines are dark or light as the nearby print is. Far from any, the mean of all prints decides.
    is_dark = blur(darkness, DENSITY_SIGMA * edge_width) + 1e-3 * darkness[prints].mean() > 0
    contrast = np.where(is_dark, upper - log_intensity, log_intensity - lower)
    elsewhere = cloth & (density < FAR_DENSITY)
    wrinkles = np.quantile(contrast[elsewhere], WRINKLE_QUANTILE) if elsewhere.any() else 0
    parts = Components(cloth & (contrast > max(MIN_LINE_CONTRAST, ABOVE_WRINKLES * wrinkles)) | prints, cloth)
    joined = parts.total(prints) > MIN_PRINT_SHARE * parts.total(parts.region).clip(1)
    near = dilate_mask(prints, LINE_REACH * cloth.sum() ** 0.5)
    bold = parts.highest(contrast * near) > max(BOLD_LINE, np.median(contrast[prints]))
    followed = (joined[parts.labels] & near) | (bold[parts.labels] & (contrast > BOLD_LINE_END))
    return parts.region & (followed | (density > NEAR_DENSITY))
