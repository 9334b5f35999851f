"""Single panels: finding one by a point, its coverage at the photo's size, and moving its fabric separately."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.resample import blur, nearest_in_mask, smoothstep, upsample_box
from ..panels.kinds import PanelKind
from .chart import Chart
from .labels import label_means

POINT_REACH = 0.03  # of the garment's size: a point this far outside still means the nearest panel
BORDER_SMOOTHING = 0.7  # in grid pixels: takes the staircase off a border; more would part it from the pattern's break
HALF_BORDER_SLOPE = 0.35  # per grid pixel, of a border that is so smoothed: more antialiases it more softly


@dataclass(frozen=True)
class PanelMap:
    """The panels on a working grid that spans `frame` of the photo.

    Attributes:
        labels: (h, w), numbered from 1. Each panel is continued outside the garment, as far as it is the nearest.
        inside: (h, w) bool, the garment.
        kinds: the commonest `PanelKind` of each label.
    """

    frame: Box
    labels: Array
    inside: Mask
    kinds: Array

    @classmethod
    def of(cls, frame: Box, labels: Array, kinds: Array | None) -> "PanelMap":
        """`labels` is 0 outside the garment. `kinds` (h, w) is None if it was not taken for a garment."""
        pairs = labels * len(PanelKind) + (PanelKind.NOT_A_GARMENT if kinds is None else kinds)
        votes = np.bincount(pairs.ravel(), minlength=(labels.max() + 1) * len(PanelKind)).reshape(-1, len(PanelKind))
        votes[0] = 0
        return cls(frame, labels[nearest_in_mask(labels > 0)], labels > 0, votes.argmax(1))

    def on_grid(self, points: Array) -> Array:
        """Convert points (n, 2), x and y, from the photo's pixels to the grid's."""
        return (points - self.frame[:2] + 0.5) * self.labels.shape[::-1] / self.frame[2:] - 0.5

    def label_at(self, point: Array) -> int:
        """Return the label of the panel at x, y in the photo's pixels, or 0 if that is off the garment."""
        rows, columns = np.nonzero(self.inside)
        x, y = self.on_grid(point)
        distances = np.hypot(columns - x, rows - y)
        closest = distances.argmin()
        is_near = distances[closest] <= 1 + POINT_REACH * len(rows) ** 0.5
        return int(self.labels[rows[closest], columns[closest]]) if is_near else 0

    def name_of(self, label: int) -> str:
        """Return the panel's name as the user sees it."""
        kind = PanelKind(self.kinds[label])
        return "Panel" if kind == PanelKind.NOT_A_GARMENT else kind.name.replace("_", " ").capitalize()

    def coverage(self, chosen: Array, box: Box) -> Mask:
        """Return how much of each pixel in `box` of the photo the `chosen` panels cover; one bool for each label."""
        smooth = blur(chosen[self.labels].astype(np.float32), BORDER_SMOOTHING)
        enlarged = upsample_box(smooth, self.frame[2:][::-1], box.moved(-self.frame.x, -self.frame.y))
        half_pixel = (
            HALF_BORDER_SLOPE * self.labels.shape[1] / self.frame.width
        )  # the rise of `smooth` over it, at a border
        return smoothstep(enlarged, 0.5 - half_pixel, 0.5 + half_pixel)


@dataclass(frozen=True)
class PanelPreview:
    """What a preview draws: the panels, and their `flat` coordinates, on which the texture lies at `angle` degrees.

    `edit_numbers` says for each label which of the user's panel edits it has, from 0, or else -1.
    """

    map: PanelMap
    flat: Chart
    angle: float
    edit_numbers: tuple[int, ...]


def transform_panels(flat: Chart, labels: Array, turns: Array, shifts: Array) -> Chart:
    """Shift each panel's fabric, then turn and scale it about the panel's middle.

    `turns` and `shifts` hold a complex number for each label: exp(i angle) / scale, and u + iv in the chart's units.
    """
    position = flat.uv[..., 0] + 1j * flat.uv[..., 1]
    middle = label_means(position, labels * flat.inside)
    moved = middle + (position - middle - shifts[labels]) * turns[labels]
    position = np.where((turns[labels] == 1) & (shifts[labels] == 0), position, moved)
    return Chart(np.dstack([position.real, position.imag]).astype(np.float32), flat.inside)
