"""Finding the parts of a subject, such as a statue's hand, by asking SAM about points that are spread over it."""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, distance_inside, resize
from ..models import sam2
from .by_model import stability
from .subject import LEVEL_RANGE, LEVEL_SIGMA

MOST_PROMPTS = 10
PROMPT_SPACING, MIN_INSET = 0.12, 0.02  # of the picture's size: between prompts, and from the edge of the place sought
MIN_QUALITY, MIN_STABILITY = 0.82, 0.84  # less takes a patch of light for a part
PART_AREA = 0.015, 0.3  # the least and most of the picture
MAX_OVERLAP = 0.2  # of a part: if it shares more with those found before, it is another reading of them


def find_parts(encoding: sam2.Encoding, where: Mask) -> list[Mask]:
    """Return the bool masks (H, W) of the sure things in an encoded picture that reach into a bool mask (H, W)."""
    size, taken = where.size**0.5, np.zeros_like(where)
    inset, parts = distance_inside(np.pad(where, 1))[1:-1, 1:-1], []
    for _ in range(MOST_PROMPTS):
        if inset.max() < MIN_INSET * size:
            break
        row, column = np.unravel_index(inset.argmax(), inset.shape)
        prompt = [(float(column + 0.5) / where.shape[1], float(row + 0.5) / where.shape[0])]
        # Shown its own first answer, SAM gives a clean mask of a real part, and a doubtful one of anything else.
        logits, quality = _best(*encoding.decode(prompt, hint=_best(*encoding.decode(prompt))[0]))
        mask = resize(blur(logits.clip(-LEVEL_RANGE, LEVEL_RANGE), LEVEL_SIGMA), where.shape, smooth=True) > 0
        asked = np.zeros_like(where)
        asked[row, column] = True
        inset[dilate_mask(asked, PROMPT_SPACING * size)] = 0
        if mask.mean() > PART_AREA[1]:  # the main figure, which more prompts would only find again
            inset[mask] = 0
        elif quality >= MIN_QUALITY and stability(logits) >= MIN_STABILITY and mask[row, column]:
            labels = Components(mask, mask).labels
            part = labels == labels[row, column]
            if part.mean() > PART_AREA[0] and taken[part].mean() < MAX_OVERLAP:
                parts.append(part & ~taken)
                taken |= part
            inset[part] = 0
    return parts


def _best(logits: Array, quality: Array) -> tuple[Array, float]:
    """Return the surest of SAM's masks for a prompt, and the quality that it expects of it."""
    best = max(range(len(quality)), key=lambda k: quality[k] * stability(logits[k]))
    return logits[best], float(quality[best])
