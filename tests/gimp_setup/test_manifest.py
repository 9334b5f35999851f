"""What the declarations become in GIMP."""

import ast
import json
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gimp_plugins
from gimp_plugins import declarations
from gimp_plugins.dialog.mnemonics import GIMPS_OWN, Mnemonics, front_labels
from textureshop_core.gimp_setup.manifest import RELEASED_ARGUMENTS, tool_entry
from textureshop_core.toolkit.fields import declared_options, option
from textureshop_core.toolkit.options import Input, Option
from textureshop_core.tools import TOOLS
from textureshop_core.tools.retexture import RETEXTURE

# Scripts rely on these. Add to the ends; change nothing else.
PROMISED = {
    "retexture": "texture texture-pattern texture-file normals guide guide-path placement method scale angle offset-x "
    "offset-y fold-depth shading keep-detail light roundness remove-print overhangs normals-format "
    "patch-size seed layers clean-swatch height-map height-map-pattern height-map-file environment "
    "environment-pattern environment-file displacement height-curve match-features new-light light-color "
    "gloss reflection keep-trim panels second-texture second-texture-pattern second-texture-file "
    "third-texture third-texture-pattern third-texture-file refine-edges at not-at find-garment "
    "panel-edits make-swatch",
    "normals": "method fold-depth light roundness remove-print height refine-edges at not-at",
    "select": "refine-edges at not-at",
    "clean": "hints hints-path strictness even-light method seed mask selection layer-mask types selection-is",
    "swatch": "width height seed pattern",
    "synthesize": "normal-map height-map roughness-map width height tileable mend-edges tile-axes clean even-light "
    "method patch-size seed pattern",
    "lattice": "lattice-path lattice-file at not-at",
    "replace": "texture texture-pattern texture-file lattice-path lattice-file evenly-lit evenly-lit-path fit scale "
    "angle offset-x offset-y shading clean-swatch layers creases refine-edges at not-at keep-trim "
    "keep-occluders",
    "straighten": "lattice-path lattice-file evenly-lit evenly-lit-path tile pattern at not-at",
    "regularity": "lattice-path lattice-file evenly-lit evenly-lit-path geometry color width height seed field at "
    "not-at",
    "emboss": "relief relief-pattern relief-file scale angle offset-x offset-y depth sunken light relief-kind bevel "
    "relief-light fold-depth remove-print at not-at medallion",
    "edit-normals": "photo smooth variation lean-x lean-y turn shadows midtones highlights light",
    "height": "ground ground-path curve shadows joints depth light normals",
    "relight": "normals environment environment-pattern environment-file light light-color gloss reflection "
    "fold-depth old-light roundness remove-print normals-format refine-edges at not-at",
    "morph": "weight-maps weight-maps-masks points-first points-second weights color-weights frames fps route width "
    "height flexibility sharpness edges pattern method",
    "blend": "weight-maps weight-maps-masks normal-maps height-maps roughness-maps width height tileable softness "
    "randomness keep-patterns quality seed pattern",
    "solid": "weight-maps weight-maps-masks size views grain layout scale tileable softness randomness quality seed",
    "carve": "texture texture-pattern texture-file scale angle cut grain fold-depth shading keep-detail light "
    "roundness remove-print seed clean-swatch refine-edges at not-at",
}


def argument_names(tool):
    read_back = declarations.Tool.from_json(json.loads(json.dumps(tool_entry(tool))))
    return [field.argument for field in read_back.arguments()]


@pytest.mark.parametrize("name", [name for name, tool in TOOLS.items() if tool.in_gimp])
def test_arguments_keep_their_promised_names_and_places(name):
    assert argument_names(TOOLS[name]) == PROMISED[name].split() == RELEASED_ARGUMENTS[name].split()


def test_a_new_input_or_option_lands_after_every_released_argument():
    grown = replace(
        RETEXTURE,
        inputs=(*RETEXTURE.inputs, Input("relief", "data", "Relief", "")),
        options=(Option("nap", "number", 0, "Nap", "", 0, 1), *RETEXTURE.options),
    )
    assert argument_names(grown) == [*argument_names(RETEXTURE), "relief", "nap"]


def test_a_number_that_is_declared_without_limits_is_refused():
    @dataclass
    class Options:
        nap: float = option(1.0, label="Nap", help="")

    with pytest.raises(TypeError, match=r"Options\.nap needs limits"):
        list(declared_options(Options))


def test_the_plug_in_imports_only_the_standard_library_and_gi():
    imported = set()
    for path in Path(gimp_plugins.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes(), feature_version=(3, 10))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    assert imported - sys.stdlib_module_names == {"gi", "gimp_plugins"}


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.text("abcXYZ _é1", max_size=8), max_size=6))
def test_a_mnemonic_marks_one_letter_and_changes_no_text(labels):
    mnemonics = Mnemonics(labels[:4])
    for label in labels:
        marked = mnemonics(label).replace("__", "\0")
        assert marked.count("_") == any(letter in "abcXYZ1" for letter in label)
        assert marked.replace("_", "").replace("\0", "_") == label


@pytest.mark.parametrize("name", [name for name, tool in TOOLS.items() if tool.in_gimp])
def test_front_labels_get_letters_of_their_own_and_none_of_gimps(name):
    labels = front_labels(declarations.Tool.from_json(tool_entry(TOOLS[name])))
    mnemonics = Mnemonics(labels)
    letters = [mnemonics(label).partition("_")[2][0].lower() for label in labels]
    assert len(set(letters)) == len(labels) and not set(letters) & set(GIMPS_OWN)
