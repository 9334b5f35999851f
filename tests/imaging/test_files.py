import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps

from textureshop_core import TextureshopError
from textureshop_core.imaging import colour
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.files import read_picture
from textureshop_core.imaging.picture import Picture
from textureshop_core.imaging.resample import resize, upsample_box
from textureshop_core.imaging.saving import picture_writer, write_files


def random_values(shape, dtype):
    return colour.from_unit(np.random.default_rng(0).random(shape), np.dtype(dtype))


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("size", [(5, 7), (1, 1), (3, 4)])
def test_lossless_files_return_every_bit(tmp_path, suffix, dtype, channels, size):
    picture, path = Picture(random_values((*size, channels), dtype), dpi=(300, 300)), tmp_path / f"Föto 写真{suffix}"
    write_files({path: picture_writer(picture, suffix)})
    found = read_picture(path)
    assert found.values.dtype == dtype and np.array_equal(found.values, picture.values)
    assert found.dpi == pytest.approx((300, 300), abs=0.01)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg", ".webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_exif_turn_is_undone_once(tmp_path, suffix, orientation):
    image, exif, path = Image.fromarray(random_values((6, 9, 3), np.uint8)), Image.Exif(), tmp_path / f"a{suffix}"
    exif[274] = orientation
    image.save(path, exif=exif)
    assert np.array_equal(read_picture(path).values, ImageOps.exif_transpose(Image.open(path)))


def test_premultiplied_tiff_is_made_straight(tmp_path):
    tifffile.imwrite(
        tmp_path / "a.tif",
        np.full((2, 2, 4), (0.2, 0.1, 0, 0.5), np.float32),
        photometric="rgb",
        extrasamples=["assocalpha"],
    )
    np.testing.assert_allclose(read_picture(tmp_path / "a.tif").values[0, 0], (0.4, 0.2, 0, 0.5), atol=1e-6)


def test_a_wide_gamut_profile_is_honoured_and_kept(tmp_path):
    import imagecodecs

    profile = bytes(imagecodecs.cms_profile("adobergb"))
    picture = Picture(np.full((2, 2, 3), (0, 255, 0), np.uint8), profile)
    write_files({tmp_path / "a.png": picture_writer(picture, ".png")})
    found = read_picture(tmp_path / "a.png")
    assert found.profile == profile
    np.testing.assert_allclose(found.linear()[0, 0, :3], (-0.398, 1, -0.043), atol=0.01)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "not a picture"), (b"hello", "not a picture"), (None, "cut short")]
)
def test_a_bad_file_is_named(tmp_path, content, cause):
    path = tmp_path / "bad.png"
    Image.fromarray(random_values((64, 64, 3), np.uint8)).save(path)
    path.write_bytes(path.read_bytes()[:2000] if content is None else content)
    with pytest.raises(TextureshopError, match=f"bad.png.*{cause}"):
        read_picture(path)


def test_a_failed_write_leaves_earlier_files_alone(tmp_path):
    def full_disk(file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    with pytest.raises(TextureshopError, match="No space"):
        write_files({tmp_path / "a": lambda file: file.write(b"new"), tmp_path / "b": full_disk})
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


@given(st.integers(1, 9), st.integers(1, 9), st.integers(0, 20), st.integers(0, 20))
def test_a_part_of_an_enlargement_is_that_part_of_the_whole(height, width, x, y):
    small, box = random_values((height, width, 2), np.float32), Box(x, y, 7, 5)
    np.testing.assert_allclose(upsample_box(small, (31, 29), box), resize(small, (31, 29))[box.slices], atol=1e-4)
