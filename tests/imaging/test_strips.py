import threading
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image as Pillow

import textureshop_core
from textureshop_core.imaging import archives, files, layers, resample
from textureshop_core.imaging.arrays import Box
from textureshop_core.imaging.layers import DeferredLayer, Layer, assemble_layer
from textureshop_core.imaging.lazy_arrays import LazyArray, crop, pad
from textureshop_core.imaging.picture import Picture
from textureshop_core.runner.outputs import layer_to_picture


def random_layer(box, **details):
    random = np.random.default_rng(0)
    pixels, mask = random.random((box.height, box.width, 4), np.float32), random.random(box[:1:-1], np.float32)
    mask[:7], mask[:, :5] = 0, 0
    return Layer("Test", box, pixels, mask, **details)


def test_a_layer_drawn_in_strips_is_the_whole_one():
    box = Box(3, 5, 40, 31)
    layer = replace(random_layer(box), children=(random_layer(box, mode="multiply"),))
    for made in (make(layer.cropped, box, strip_pixels=200) for make in (assemble_layer, DeferredLayer.of)):
        made = replace(made.moved(2, 1), name="Other").mapped(lambda strip: replace(strip, mask=strip.mask / 2)).whole()
        assert (made.name, made.box, made.children[0].box) == ("Other", box.moved(2, 1), box.moved(2, 1))
        assert np.array_equal(made.pixels, layer.pixels) and np.array_equal(made.mask, layer.mask / 2)
        assert made.children[0].mode == "multiply" and np.array_equal(made.children[0].pixels, layer.pixels)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(("canvas", "is_data"), [(None, False), (None, True), ((31, 40), False), ((31, 40), True)])
def test_a_deferred_layer_is_stored_as_the_whole_one_is(channels, canvas, is_data):
    values = np.random.default_rng(1).integers(0, 256, (40, 50, channels), np.uint8)
    layer = random_layer(Box(0, 0, 40, 31) if canvas else Box(3, 5, 40, 31), is_data=is_data)
    layer.pixels[:20, :, 3] = 1
    photo = Picture(values.copy())
    expected = layer_to_picture(layer, photo, canvas).values
    assert np.array_equal(photo.values, values)
    deferred = DeferredLayer.of(layer.cropped, layer.box, strip_pixels=200)
    assert np.array_equal(layer_to_picture(deferred, photo, canvas, in_place=True).values, expected)


def test_a_deferred_layer_is_never_in_memory(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    photo = Picture(np.zeros((1000, 1000, 3), np.uint8))
    layer = DeferredLayer.of(
        lambda box: Layer("", box, np.ones((box.height, box.width, 4), np.float32)),
        Box.of(photo.values),
        strip_pixels=layers.STRIP_PIXELS // 16,
    )
    photo.cropped(Box(0, 0, 1, 1)).under(layer.cropped(Box(0, 0, 1, 1)))  # makes the tables
    tracemalloc.start()
    try:
        merged = photo.under(layer, in_place=True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert merged.values.min() == 255 and peak < photo.values.nbytes / 2


def test_the_caller_s_array_is_left_alone():
    photo = np.random.default_rng(0).integers(60, 200, (48, 48, 3), np.uint8)
    before = photo.copy()
    textureshop_core.relight(photo, light=(1, 0, 1))
    assert np.array_equal(photo, before)


def test_two_files_are_decoded_at_once_and_pillow_s_limit_comes_back(tmp_path, monkeypatch):
    Pillow.new("RGB", (4, 4)).save(tmp_path / "a.png")
    limit, both, decode, read = Pillow.MAX_IMAGE_PIXELS, threading.Barrier(2, timeout=30), files.decode, []
    monkeypatch.setattr(files, "decode", lambda *arguments: (both.wait(), decode(*arguments))[1])
    other = threading.Thread(target=lambda: read.append(files.read_picture(tmp_path / "a.png")))
    other.start()
    read.append(files.read_picture(tmp_path / "a.png"))
    other.join()
    assert len(read) == 2 and limit == Pillow.MAX_IMAGE_PIXELS


@pytest.mark.parametrize("shape", [(7, 9), (30, 40), (59, 83), (1, 1)])
def test_shrinking_in_strips_gives_the_average_that_opencv_does(shape, monkeypatch):
    random = np.random.default_rng(0)
    photo, weight = random.random((60, 83, 4), np.float32), random.random((60, 83), np.float32)

    def shrunk():
        colours, small = resample.weighted_resize(photo[..., :3], weight, shape)
        return colours, small, resample.resize(photo[..., 3] > 0.5, shape), resample.resize(photo[..., :3], shape)

    expected = shrunk()
    monkeypatch.setattr(resample, "MAX_COPIED_PIXELS", 0)
    monkeypatch.setattr(resample, "STRIP_PIXELS", 1000)
    for found, wanted in zip(shrunk(), expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-5, strict=True)


@pytest.mark.parametrize("lowest_alpha", [0, 1])
def test_shrinking_with_alpha_is_the_average_weighted_by_it(lowest_alpha):
    image = np.random.default_rng(0).random((20, 30, 4), np.float32)
    image[..., 3] = image[..., 3].clip(lowest_alpha)
    expected = resample.weighted_resize(image[..., :3], image[..., 3], (7, 9))
    np.testing.assert_allclose(np.dstack(resample.resize_with_alpha(image, (7, 9))), np.dstack(expected), atol=1e-6)


@pytest.mark.parametrize("channels", [(), (3,)])
def test_single_pixels_of_an_enlargement_are_those_of_the_whole(channels):
    small = np.random.default_rng(0).random((5, 7, *channels), np.float32)
    whole = resample.upsample_box(small, (23, 31), Box(0, 0, 31, 23))
    rows, columns = np.indices((23, 31)).reshape(2, -1)
    assert np.array_equal(resample.upsample_at(small, (23, 31), rows, columns), whole[rows, columns])


def test_a_lazy_array_is_saved_as_numpy_reads_it(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "STRIP_PIXELS", 50)
    values = np.random.default_rng(0).random((9, 11, 2), np.float32)
    lazy = crop(LazyArray.of(lambda box: values[box.slices], values.shape), Box(1, 2, 10, 7))
    with (tmp_path / "a.npz").open("wb") as file:
        archives.write_arrays({"lazy": pad(lazy, Box(3, 4, 10, 7), (20, 15), 1), "text": np.array("hi")}, file)
    with np.load(tmp_path / "a.npz") as stored:
        assert np.array_equal(stored["lazy"], np.pad(values[2:, 1:], ((4, 9), (3, 2), (0, 0)), constant_values=1))
        assert stored["text"] == "hi"
