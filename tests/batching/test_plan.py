"""What a batch makes of folders and CSV files. No picture is read here."""

import csv
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from textureshop_core import TextureshopError
from textureshop_core.batching.plan import make_plan
from textureshop_core.batching.records import fingerprint_job
from textureshop_core.batching.table import read_table


def create_files(folder, names):
    for name in names.split("|"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def plan_in(folder, photos, fabrics=None, format=None, **options):
    return make_plan(folder / photos, fabrics and folder / fabrics, folder / "out", format, options)


def test_masks_are_found_beside_their_photos_and_are_not_taken_for_photos(tmp_path):
    create_files(
        tmp_path / "p",
        "A.JPG|a.Mask.png|b 10.png|b 10-mask.tif|b 2.heic|Masks/B 2.png|face-mask.jpg|._A.JPG|"
        "Thumbs.db|lost.mask.png|Föto.webp|Fo\u0308to_mask.png",
    )
    create_files(tmp_path / "f", "silk.png|silk.height.png")
    plan = plan_in(tmp_path, "p", "f")
    assert [(o.output.name, *(path.name for _, path in o.photo.inputs)) for o in plan.jobs] == [
        ("A--silk.jpg", "a.Mask.png"),
        ("b 2--silk.jpg", "B 2.png"),
        ("b 10--silk.png", "b 10-mask.tif"),
        ("face-mask--silk.jpg",),
        ("Föto--silk.webp", "Fo\u0308to_mask.png"),
    ]
    assert plan.jobs[0].textures == (("height_map", tmp_path / "f/silk.height.png"),)
    assert "No mask was found for face-mask.jpg," in plan.notes[0]


def test_no_two_pictures_share_a_name_and_none_replaces_an_input(tmp_path):
    create_files(tmp_path, "p/a.jpg|p/A.png|p/a.tif|silk.png|out/a--silk.png")
    plan = plan_in(tmp_path, "p", "silk.png", "PNG", guide=tmp_path / "out/a--silk.png")
    assert [o.output.name for o in plan.jobs] == ["a--silk-2.png", "A--silk-3.png", "a--silk-4.png"]


def test_a_photo_s_row_overrides_a_fabric_s_and_both_override_the_flags(tmp_path):
    create_files(tmp_path, "Shots/Tee.jpg|Shots/Tee.mask.png")
    (tmp_path / "p.csv").write_text("SKU,Photo,mask,angle\n7,shots\\tee.JPG,,5\n8,Shots/Tee.jpg,sleeve.png,\n")
    (tmp_path / "f.csv").write_text("fabric,scale,angle\nsilk.png,2,90\n")
    plan = plan_in(tmp_path, "p.csv", "f.csv", scale=3, shading=0.5)
    assert [
        (o.settings["scale"], o.settings["angle"], o.settings["shading"], o.photo.inputs[0][1].name) for o in plan.jobs
    ] == [(2, 5, 0.5, "Tee.mask.png"), (2, 90, 0.5, "sleeve.png")]
    assert plan.jobs[0].photo.path.is_file() and "SKU" in plan.notes[0]


PLAIN = 'photo,fabric,scale,offset,remove_print,method\nFöto 1.jpg,a.png,1.5,"2.5,-3",no,wrap\n'
TABBED = "photo\tfabric\tscale\toffset\tremove_print\tmethod\r\nFöto 1.jpg\ta.png\t1,5\t2,5 -3\t0\twrap"
SEMICOLONS = 'sep=;\nphoto;fabric;scale;offset;remove_print;method\nFöto 1.jpg;a.png;1,5;"2,5; -3";FALSE;wrap\n'
SPELLINGS = {
    "bom": PLAIN.encode("utf-8-sig"),
    "crlf": PLAIN.replace("\n", "\r\n").encode(),
    "cr": PLAIN.replace("\n", "\r").encode(),
    "unicode text": TABBED.encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "semicolons": SEMICOLONS.encode(),
    "typed": "Spring order,,\n\n Photo , Texture, SCALE, Offset, Remove print, Method,,\n,,,\n"
    'Föto 1.jpg , a.png, "1,5", "2.5, \u22123", Off, Wrap,,\n\n'.encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, spelling):
    (tmp_path / "a.csv").write_bytes(SPELLINGS[spelling])
    assert [row for _, row in read_table(tmp_path / "a.csv", "photo").rows] == [
        {
            "photo": "Föto 1.jpg",
            "fabric": "a.png",
            "scale": 1.5,
            "offset": (2.5, -3),
            "remove_print": False,
            "method": "wrap",
        }
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLAIN.encode("cp1252"), "Line 2 .*CSV UTF-8"),
        (b"", 'no column "photo"'),
        (b"photo,fabric\n", "no rows"),
        (b"photo\na.jpg", "Line 2 .* has no fabric"),
        (b"photo,fabric\n,b.png", "Line 2 .* names no photo"),
        (b"photo,fabric,scael\na.jpg,b.png,2", 'Rename it "scale"'),
        (b"photo,fabric,scale,Scale\na.jpg,b.png,2,3", "two columns"),
        (b"photo,fabric,scale\n\na.jpg,b.png,1,5", "Line 3 .* more cells"),
        (b'photo,fabric,scale\na.jpg,"b.png,1\nc.jpg,d.png,1', "Check the quotes"),
        (b"photo;fabric;scale\na.jpg;b.png;99,5", "Line 2 .* scale is '99,5', but must be a number from 0.02 to 20"),
        (b"photo;fabric;seed\na.jpg;b.png;1.000", "ambiguous"),
        (b"photo,fabric,output\na.jpg,b.png,../x", "within the output folder"),
        (b"photo,fabric,output\na.jpg,b.png,x\nc.jpg,b.png,X.jpg", "Line 3 .* another picture's output"),
        (b"photo,fabric,output\nout/a.jpg,b.png,a", "also a photo"),
    ],
)
def test_a_faulty_table_is_refused_before_any_work(tmp_path, content, cause):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(TextureshopError, match=cause):
        plan_in(tmp_path, "a.csv")


@pytest.mark.parametrize(
    ("photos", "fabrics", "options", "cause"),
    [
        ("out", "p", {}, "another folder"),
        ("nowhere", "p", {}, "no such file or folder"),
        ("p", None, {}, "no fabric"),
        ("p", "empty", {}, "no pictures"),
        ("order.xlsx", None, {}, "CSV UTF-8"),
        ("p", "p", {"format": "bmp"}, "jpg, png"),
        ("p", "p", {"scale": 0}, "scale is 0"),
        ("p", "p", {"size": 3}, "no option 'size'"),
    ],
)
def test_faulty_arguments_are_named(tmp_path, photos, fabrics, options, cause):
    create_files(tmp_path, "p/a.jpg|out/a.jpg|empty/notes.md")
    with pytest.raises(TextureshopError, match=cause):
        plan_in(tmp_path, photos, fabrics, **options)


@given(
    st.lists(
        st.text(st.characters(categories=["L", "N", "P", "S", "Zs"]), min_size=1).map("x{}.png".format),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_names_stay_as_they_were_written(tmp_path, names, mark, encoding):
    with (tmp_path / "a.csv").open("w", newline="", encoding=encoding) as file:
        csv.writer(file, delimiter=mark).writerows([("note", "photo"), *((name, name) for name in names)])
    assert [row["photo"] for _, row in read_table(tmp_path / "a.csv", "photo").rows] == names


def test_a_name_that_the_locale_cannot_spell_is_refused_with_its_line(tmp_path, monkeypatch):
    (tmp_path / "order.csv").write_text("photo,output\na.jpg,Zoë", encoding="utf-8")
    monkeypatch.setattr(os, "fsencode", lambda name: str(name).encode("ascii"))
    with pytest.raises(TextureshopError, match=r"Line 2 .* UTF-8 locale"):
        read_table(tmp_path / "order.csv", "photo")


@pytest.mark.parametrize("options", [{}, {"find_garment": True}])
def test_a_masked_photo_has_the_fingerprint_that_the_released_version_recorded(tmp_path, options):
    for name in ("shirt.png", "shirt.mask.png", "tweed.png"):
        (tmp_path / name).write_bytes(b"pixels")
        os.utime(tmp_path / name, (1e9, 1e9))
    (job,) = plan_in(tmp_path, "shirt.png", "tweed.png", scale=0.8, **options).jobs
    assert fingerprint_job(job) == "82530008867e3b207372ca7e6f7741fe"


def test_points_are_read_from_a_table_and_a_studios_own_short_columns_are_not_taken_for_typos(tmp_path):
    (tmp_path / "a.csv").write_text('photo;not at;VAT;cat\na.jpg;"10,20 30.5, 40";19;tops\n')
    table = read_table(tmp_path / "a.csv", "photo")
    assert table.rows[0][1]["not_at"] == ((10, 20), (30.5, 40)) and table.ignored == ["VAT", "cat"]


def test_a_fabric_may_be_a_plain_colour(tmp_path):
    create_files(tmp_path, "shirt.png")
    (job,) = make_plan(tmp_path / "shirt.png", "#a01830", tmp_path / "out", None, {}).jobs
    assert job.output.name == "shirt--#a01830.png"
