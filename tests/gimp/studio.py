"""Images in a remote GIMP, made from arrays and read back as arrays."""

import json

import numpy as np

from .remote import RemoteGimp


class Failure(Exception):
    """A procedure's error message."""


class Studio(RemoteGimp):
    def image(self, width, height, precision="U8_NON_LINEAR", base="RGB"):
        Gimp = self.Gimp
        return Gimp.Image.new_with_precision(
            width, height, getattr(Gimp.ImageBaseType, base), getattr(Gimp.Precision, precision)
        )

    def open(self, pixels, name="Photo", **kind):
        """Return a new image, and its one layer."""
        image = self.image(pixels.shape[1], pixels.shape[0], **kind)
        return image, self.layer(image, pixels, name)

    def layer(self, image, pixels, name="Layer", at=(0, 0), parent=None, curve="'"):
        """Add a layer on top. `pixels` are sRGB, or linear if `curve` is empty."""
        Gimp = self.Gimp
        height, width, channels = pixels.shape
        base = "GRAY" if image.get_base_type() == Gimp.ImageBaseType.GRAY else "RGB"
        kind = getattr(Gimp.ImageType, f"{base}{'A' * (channels == 4)}_IMAGE")
        layer = Gimp.Layer.new(image, name, width, height, kind, 100, Gimp.LayerMode.NORMAL)
        image.insert_layer(layer, parent, 0)
        layer.set_offsets(*at)
        self.write(layer, pixels, f"R{curve}G{curve}B{curve}{'A' * (channels == 4)}")
        return layer

    def write(self, drawable, pixels, model):
        depth = {"uint8": "u8", "uint16": "u16", "float32": "float"}[pixels.dtype.name]
        buffer = drawable.get_buffer()
        whole = 0, 0, pixels.shape[1], pixels.shape[0]
        buffer.set(self.Gegl.Rectangle.new(*whole), f"{model} {depth}", pixels.tobytes())
        buffer.flush()
        drawable.update(*whole)

    def select(self, image, mask, at=(0, 0)):
        """Select a uint8 mask with its corner at a place on the canvas. What falls off the canvas is lost."""
        canvas = placed(mask, at, (image.get_height(), image.get_width()))
        channel = self.Gimp.Channel.new(image, "mask", *canvas.shape[::-1], 100, self.Gegl.Color.new("black"))
        image.insert_channel(channel, None, 0)
        self.write(channel, canvas, self.Babl.format_get_encoding(channel.get_format()).split()[0])  # unconverted
        image.select_item(self.Gimp.ChannelOps.REPLACE, channel)
        image.remove_channel(channel)
        image.set_selected_layers(image.get_layers()[:1])

    def read(self, drawable, model="R'G'B'A"):
        width, height = drawable.get_width(), drawable.get_height()
        whole = self.Gegl.Rectangle.new(0, 0, width, height)
        data = drawable.get_buffer().get(whole, 1.0, f"{model} float", self.Gegl.AbyssPolicy.NONE)
        return np.frombuffer(data, np.float32).reshape(height, width, -1)

    def shown(self, image):
        """Return the canvas as GIMP composites it, in sRGB with alpha."""
        layer = self.Gimp.Layer.new_from_visible(image, image, "shown")
        try:
            return self.read(layer)
        finally:
            layer.delete()

    def file(self, path):
        return self.Gio.File.new_for_path(str(path))

    def run(self, tool, image=None, drawables=(), mode="NONINTERACTIVE", **arguments):
        """Call a Textureshop procedure, and return its first value."""
        Gimp = self.Gimp
        procedure = Gimp.get_pdb().lookup_procedure(f"textureshop-{tool}")
        assert procedure is not None, self.output()
        config = procedure.create_config()
        config.set_property("run-mode", getattr(Gimp.RunMode, mode))
        if image:
            config.set_property("image", image)
            config.set_core_object_array("drawables", drawables if isinstance(drawables, list) else [drawables])
        for name, value in arguments.items():
            config.set_property(name.replace("_", "-"), value)
        result = procedure.run(config)
        if result.index(0) != Gimp.PDBStatusType.SUCCESS:
            raise Failure(Gimp.get_pdb().get_last_error())
        return result.index(1)

    def reopen(self, layer, tool="retexture", extras=None, **settings):
        """Repeat a tool on its result, as if these `settings` or `extras` had been chosen in the dialog."""
        if settings or extras is not None:
            stored = json.loads(bytes(layer.get_parasite("textureshop").get_data()))
            stored["settings"] |= settings
            stored["extras"] = stored["extras"] if extras is None else extras
            layer.attach_parasite(self.Gimp.Parasite.new("textureshop", 1, json.dumps(stored).encode()))
        return self.run(tool, layer.get_image(), layer, mode="WITH_LAST_VALS")

    def reloaded(self, image, path):
        """Save an image as XCF, and return it loaded again."""
        self.Gimp.file_save(self.Gimp.RunMode.NONINTERACTIVE, image, self.file(path), None)
        return self.Gimp.file_load(self.Gimp.RunMode.NONINTERACTIVE, self.file(path))

    def names(self, parent):
        layers = parent.get_children() if self.call(hasattr, parent, "get_children") else parent.get_layers()
        return [layer.get_name() for layer in layers]


def placed(array, at, shape):
    """Return a canvas of zeros with `array` on it, its corner at `at`, which may be off the canvas."""
    pad = max(*array.shape[:2], *map(abs, at))
    canvas = np.zeros((shape[0] + 3 * pad, shape[1] + 3 * pad, *array.shape[2:]), array.dtype)
    canvas[pad + at[1] :, pad + at[0] :][: array.shape[0], : array.shape[1]] = array
    return canvas[pad : pad + shape[0], pad : pad + shape[1]].copy()
