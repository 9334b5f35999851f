"""Shading, light, normals and height, recovered from one photo.

Start with `shading.find_shading`, which separates albedo from shading, and then `shape_from_shading`, which turns
that shading into normals.

Removing albedo (logos, buttons, stripes, prints) from the photo:
    plain_cloth: removes isolated marks and sheen, and checks the marks with `shading_network`.
    albedo_marks: isolated marks, from the cues in `chroma_marks`, `sharp_marks`, `print_details` and `seams`.
    albedo_steps, mark_removal: Poisson solves that rebuild the shading under those marks.
    pattern: detects an all-over pattern, with `orientation_spectra`, `line_profiles` and `line_field`.
    pattern_removal: removes it, with `shading_network`, `pattern_residue` and `inpainting`.
    weave: removes the weave and noise.

Preparing the shading for a new fabric:
    grading, occlusion: contrast, specular highlights, and ambient occlusion at seams and the silhouette.
    line_bends, stripe_breaks, grooves: folds and seams that were removed together with the albedo.

Shape from shading:
    shape_from_shading: the entry point, with `cast_shadows`, `fold_network`, `refinement` and `body`.
    gradient_method: the Lambertian method of Fang and Hart, "Textureshop", section 3.1.
    object_shape: the normals of solid objects, with `object_network`.
    relief: bas-reliefs, with `photo_relief`, `bas_relief`, `artwork` and `backdrop`.
    height_map: a swatch's height, with `material_network` and `linear_shading`.
    unet: the architecture of the fold, shading, object and material networks.
    normals, normal_maps, normal_editing: conversions, file encodings and edits of normal fields.
    occlusion_boundaries, swags: where cloth lies over cloth, and deep hanging folds.

Objects that lie on the cloth:
    trim: the entry point, with `trim_colours`, `buttons`, `button_candidates`, `button_network`, `button_rows`,
        `neck_trim`, `cords`, `fittings` and `trim_matting`.

Terms used throughout:
    log intensity: the natural log of linear brightness, which is log albedo plus log shading.
    cloth: the bool mask of pixels that surely belong to the garment.
    garment size: the square root of the garment's area, in pixels.
    edge width: the width of a sharp edge in the photo, in pixels.
"""
