"""The `straighten` and `regularity` tools: new pictures of a photo's pattern."""

import numpy as np

from ..imaging.arrays import Box
from ..imaging.colour import to_srgb
from ..imaging.layers import Layer
from ..imaging.resample import enlarged_part
from ..lattices.colours import ColourModel
from ..lattices.manipulation import POOL, Tiling, field_colours, synthesize_fields
from ..lattices.straightening import Straightened, typical_tile
from ..progress import portion
from .canvas import checked_size, drawn, shown_part
from .garment import garment_of
from .job import Job, Result
from .patterned import geometry_of, lighting_of, straightened_of


def straighten(job: Job) -> Result:
    garment, cache = garment_of(job), job.cache
    flat = straightened_of(job, garment, geometry_of(job, garment, portion(job.progress, 0, 0.7)))
    job.progress(0.8, "Straightening")
    tile = cache.get("tile", (flat,), lambda: typical_tile(flat.tiles()))
    seamless = cache.call("seamless", Straightened.seamless, flat, tile)
    picture = seamless if job.settings["tile"] else cache.call("picture", Straightened.picture, flat, tile)
    box = shown_part(job, picture.shape)
    layer = Layer("Tile" if job.settings["tile"] else "Flat fabric", box, drawn(lambda part: picture[part.slices], box))
    extras = {"tile": Layer("Tile", Box.of(seamless), drawn(lambda part: seamless[part.slices], Box.of(seamless)))}
    return Result(layer, extras if "tile" in job.extras else {}, canvas=(len(picture), picture.shape[1]))


def regularity(job: Job) -> Result:
    settings, cache, garment, size = job.settings, job.cache, garment_of(job), checked_size(job.settings["size"])
    geometry, seed = geometry_of(job, garment, portion(job.progress, 0, 0.6)), settings["seed"]
    flat, light = straightened_of(job, garment, geometry), lighting_of(job, garment, geometry).light
    job.progress(0.7, "Growing the fields")
    model = cache.get("colour model", (flat,), lambda: ColourModel.of(to_srgb(flat.tiles())))
    fields = cache.call("fields", synthesize_fields, geometry, light, flat.basis, size, seed)
    pool = cache.get("pool", (model, seed, settings["color"]),
                     lambda: model.sampled(POOL, settings["color"], np.random.default_rng(seed)))
    tiling = cache.get("tiling", (pool, fields, settings["geometry"]), lambda: Tiling.of(
        pool, flat.basis, flat.cycle, fields * np.float32(settings["geometry"]), size, np.random.default_rng(seed)))
    box, extras = shown_part(job, size), {}
    if "field" in job.extras:
        colours = field_colours(fields, flat.basis, settings["geometry"])
        extras["field"] = Layer("Warp map", box, drawn(lambda part: enlarged_part(colours, size, part), box))
    return Result(Layer("Pattern", box, drawn(tiling.draw, box, portion(job.progress, 0.85, 1))), extras, canvas=size)
