import ast
import inspect
import subprocess
import sys
from pathlib import Path

import textureshop_core

ROOT = Path(textureshop_core.__file__).parent
ORDER = ["errors", "progress", "imaging", "shape", "synthesis", "surface", "dominant", "lattices", "tools"]


def test_imports_run_one_way():
    checked = 0
    for rank, name in enumerate(ORDER):
        for path in (ROOT / name).glob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.level == 2:
                    assert node.module.split(".")[0] in ORDER[:rank], f"{path.name} imports {node.module}"
                    checked += 1
    assert checked > 50


def test_asking_for_help_loads_no_algorithm():
    code = "import sys, textureshop_core.cli; print(*sorted({'numba', 'cv2', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


def test_released_functions_keep_their_arguments():
    released = {
        "retexture": ("photo texture", "mask normals guide placement method scale angle offset fold_depth shading "
                      "keep_detail light roundness remove_print overhangs normals_format patch_size seed save_map "
                      "save_layers clean_swatch"),
        "apply": ("photo map texture", "method scale angle offset clean_swatch"),
        "normals": ("photo", "mask method fold_depth light roundness remove_print save_height"),
        "clean": ("swatch", "mask hints strictness even_light method seed save_mask save_types"),
        "synthesize": ("swatch", "mask normal_map height_map roughness_map size tileable mend_edges tile_axes clean "
                       "even_light method patch_size seed save_normal_map save_height_map save_roughness_map"),
        "lattice": ("photo", "mask lattice save_overlay"),
        "replace": ("photo texture", "mask lattice evenly_lit fit scale angle offset shading clean_swatch save_map "
                    "save_layers"),
        "straighten": ("photo", "mask lattice evenly_lit tile save_tile"),
        "regularity": ("photo", "mask lattice evenly_lit geometry color size seed save_field"),
    }
    for name, (positional, keywords) in released.items():
        parameters = inspect.signature(getattr(textureshop_core, name)).parameters
        assert [p.name for p in parameters.values() if p.kind == p.POSITIONAL_OR_KEYWORD] == positional.split()
        assert {*keywords.split(), "output", "progress"} <= set(parameters)
