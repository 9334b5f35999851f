"""What is drawn over a preview: the selection's outline and clicks, and the panels' seams and grain."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.resample import distance_inside, pixel_grid
from ..surface.chart import Chart
from ..surface.panel_map import PanelMap

Colour = tuple[int, int, int]
WHITE, BLACK = (255, 255, 255), (0, 0, 0)
ADDED, TAKEN, CHOSEN, GRAIN = (40, 220, 90), (255, 70, 60), (255, 210, 0), (90, 200, 255)
CLICK_RADIUS = 5
UNSELECTED_LIGHT = 0.6  # what is left of the brightness outside a selection that is shown alone
ARROW = 0.12  # of the garment's size: half the length of a grain arrow, on a panel with room for it
SMALLEST_ARROW = 6  # in pixels
FRACTION = 4  # bits of a position below a pixel


class Overlay:
    """Draws, in the photo's pixels, on `screen`: 8-bit sRGB (h, w, 3) that shows `window` of the photo."""

    def __init__(self, screen: Array, window: Box) -> None:
        self.screen, self._window = screen.copy(), window

    def dim_outside(self, coverage: Mask) -> None:
        light = UNSELECTED_LIGHT + (1 - UNSELECTED_LIGHT) * coverage[self._window.slices]
        self.screen = (self.screen * light[..., None]).astype(np.uint8)

    def outline(self, coverage: Mask) -> None:
        """Outline a selection that has the photo's size."""
        self._lines(_contours(coverage, (0, 0)), WHITE, closed=True)

    def clicks(self, added: Array, taken: Array) -> None:
        for points, colour in ((added, ADDED), (taken, TAKEN)):
            for point in self._fixed(points).tolist():
                for radius, paint in ((CLICK_RADIUS + 1, BLACK), (CLICK_RADIUS, colour)):
                    cv2.circle(self.screen, point, radius << FRACTION, paint, -1, cv2.LINE_AA, FRACTION)

    def panels(self, panels: PanelMap, fabric: Chart, angle: float, chosen: int) -> None:
        """Outline each panel, the `chosen` label in colour, and add an arrow along its grain.

        `fabric` is on the panels' grid, and the texture lies on it at `angle` degrees.
        """
        box = self._window.grown(4).within(panels.frame)
        labels = np.arange(len(panels.kinds))
        inside = PanelMap(panels.frame, panels.labels * panels.inside, panels.inside, panels.kinds)
        for label in sorted(labels[1:], key=lambda label: label == chosen) if not box.empty else ():
            self._lines(
                _contours(inside.coverage(labels == label, box), box[:2]),
                CHOSEN if label == chosen else WHITE,
                closed=True,
                width=1 + (label == chosen),
            )
            self._lines(_grain_arrow(panels, fabric, label, angle), GRAIN, closed=False, width=2)

    def _lines(self, lines: Sequence[Array], colour: Colour, *, closed: bool, width: int = 1) -> None:
        fixed = [self._fixed(line) for line in lines]
        for paint, thickness in ((BLACK, width + 1), (colour, width)):
            cv2.polylines(self.screen, fixed, closed, paint, thickness, cv2.LINE_AA, FRACTION)

    def _fixed(self, points: Array) -> Array:
        return np.rint((points - self._window[:2]) * 2**FRACTION).astype(np.int32)


def _contours(coverage: Mask, corner: tuple[int, ...]) -> list[Array]:
    solid = (coverage > coverage.max() / 2).astype(np.uint8)
    return [line[:, 0] + corner for line in cv2.findContours(solid, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]]


def _grain_arrow(panels: PanelMap, fabric: Chart, label: int, angle: float) -> list[Array]:
    """Return the strokes of a double arrow in the middle of a panel, along which the texture's columns run."""
    depth = distance_inside(np.pad((panels.labels == label) & panels.inside, 1))[1:-1, 1:-1]
    grid, zoom = pixel_grid(depth.shape), panels.frame.width / depth.shape[1]
    middle, room = grid.reshape(-1, 2)[depth.argmax()], float(depth.max())
    half = zoom * min(1.5 * room, ARROW * float(panels.inside.sum()) ** 0.5)
    if half < SMALLEST_ARROW:
        return []
    near = (np.linalg.norm(grid - middle, axis=2) <= room) & (depth > 0)
    column = fabric.uv[near] @ (np.cos(np.radians(angle)), -np.sin(np.radians(angle)))
    slope = np.linalg.lstsq(np.column_stack([grid[near] - middle, np.ones(len(column))]), column, rcond=None)[0]
    along = half * np.exp(1j * np.angle(complex(-slope[1], slope[0])))
    barb = 0.3 * np.exp(0.5j)
    strokes = [np.array([-1, 1]), *(end * np.array([1 - barb, 1, 1 - barb.conjugate()]) for end in (-1, 1))]
    centre = complex(*((middle + 0.5) * zoom - 0.5 + panels.frame[:2]))
    return [np.column_stack([points.real, points.imag]) for points in (centre + along * each for each in strokes)]
