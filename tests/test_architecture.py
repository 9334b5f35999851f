import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import textureshop_core
from textureshop_core.tools import TOOLS

ROOT = Path(textureshop_core.__file__).parent
ORDER = [
    "errors",
    "progress",
    "tuning",
    "pool",
    "jit",
    "imaging",
    "models",
    "shape",
    "panels",
    "matting",
    "selection",
    "synthesis",
    "surface",
    "dominant",
    "lattices",
    "morphing",
    "blending",
    "toolkit",
    "tools",
    "runner",
    "libraries",
    "batching",
    "api",
    "argument_types",
    "functions",
    "samples",
    "warm_up",
    "demo",
    "worker",
    "gimp_setup",
    "commands",
    "cli",
    "__main__",
    "__init__",
]
# Programs rely on these: the positional arguments, then the keywords. Add; change nothing.
RELEASED = {
    "apply": "photo map texture | method scale angle offset clean_swatch output progress",
    "batch": "photos fabrics | output format scheduler workers progress",
    "blend": "*textures | weight_maps normal_maps height_maps roughness_maps size tileable softness randomness "
    "keep_patterns quality seed output save_normal_maps save_height_maps save_roughness_maps progress",
    "carve": "photo texture | mask scale angle cut grain fold_depth shading keep_detail light roundness remove_print "
    "seed clean_swatch output progress",
    "clean": "swatch | mask hints strictness even_light method seed output save_mask save_types progress",
    "edit_normals": "normals | mask photo smooth variation lean turn shadows midtones highlights light output progress",
    "emboss": "photo relief | mask scale angle offset depth sunken light relief_kind bevel relief_light fold_depth "
    "remove_print medallion output progress",
    "height": "swatch | mask ground curve shadows joints depth light output save_normals progress",
    "lattice": "photo | mask lattice output save_overlay progress",
    "library": "folder add | remove c k workers scheduler progress",
    "morph": "*pictures | weight_maps points weights color_weights frames fps route size flexibility sharpness edges "
    "output progress",
    "normals": "photo | mask method fold_depth light roundness remove_print output save_height progress",
    "regularity": "photo | mask lattice evenly_lit geometry color size seed output save_field progress",
    "relight": "photo | mask normals environment light light_color gloss reflection fold_depth old_light roundness "
    "remove_print normals_format output progress",
    "replace": "photo texture | mask lattice evenly_lit fit scale angle offset shading clean_swatch output save_map "
    "save_layers creases progress",
    "retexture": "photo texture | mask normals guide height_map environment placement method scale angle offset "
    "fold_depth shading keep_detail light roundness remove_print overhangs normals_format patch_size "
    "seed clean_swatch displacement height_curve match_features new_light light_color gloss reflection "
    "output save_map save_layers progress keep_trim panels second_texture third_texture refine_edges at "
    "not_at find_garment panel_edits",
    "select": "photo | mask refine_edges at not_at output progress",
    "solid": "*textures | weight_maps size views grain layout scale tileable softness randomness quality seed output "
    "save_cube progress",
    "straighten": "photo | mask lattice evenly_lit tile output save_tile progress",
    "swatch": "photo | mask size seed output progress",
    "synthesize": "swatch | mask normal_map height_map roughness_map size tileable mend_edges tile_axes clean "
    "even_light method patch_size seed output save_normal_map save_height_map save_roughness_map "
    "progress",
}


def test_imports_run_one_way():
    checked = 0
    for path in ROOT.rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                for name in [node.module] if node.module else [alias.name for alias in node.names]:
                    assert name.split(".")[0] in ORDER[: ORDER.index(parts[0])], f"{path} imports {name}"
                    checked += 1
    assert checked > 500


def test_only_the_worker_s_protocol_imports_the_plug_in():
    importers = [
        path
        for path in ROOT.rglob("*.py")
        if re.search(r"^\s*(from|import) gimp_plugins\b", path.read_text(encoding="utf-8"), re.MULTILINE)
    ]
    assert importers == [ROOT / "worker/protocol.py"]


def test_asking_for_help_loads_no_algorithm():
    code = "import sys, textureshop_core.cli; print(*sorted({'numba', 'cv2', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


def test_the_public_names_are_just_the_released_ones():
    assert set(textureshop_core.__all__) == {*RELEASED, "TextureshopError"}
    assert {name.replace("-", "_") for name in TOOLS} <= set(RELEASED)


@pytest.mark.parametrize("name", RELEASED)
def test_released_functions_keep_their_arguments(name):
    positional, keywords = (part.split() for part in RELEASED[name].split("|"))
    parameters = inspect.signature(getattr(textureshop_core, name)).parameters
    assert [str(p).partition(":")[0] for p in parameters.values() if p.kind < p.KEYWORD_ONLY] == positional
    assert set(keywords) <= set(parameters)
