"""The kinds of panel that are told apart."""

from enum import IntEnum


class Kind(IntEnum):
    """Left and right are as a picture of the garment's front shows them. The numbers are the network's channels."""

    NOT_A_GARMENT = 0
    BODY = 1
    LEFT_SLEEVE = 2
    RIGHT_SLEEVE = 3
    NECKBAND = 4
    LEFT_COLLAR = 5  # or lapel
    RIGHT_COLLAR = 6
    CUFF = 7
    PLACKET = 8
    POCKET = 9
    WAISTBAND = 10
    SKIRT = 11
    LEFT_LEG = 12
    RIGHT_LEG = 13
    INSIDE = 14  # the wrong side of the back, seen through the neck

    @property
    def mirrored(self) -> "Kind":
        """The other of a left and right pair, or else this kind itself."""
        side, _, part = self.name.partition("_")
        return Kind[{"LEFT": "RIGHT_", "RIGHT": "LEFT_"}[side] + part] if side in ("LEFT", "RIGHT") else self


COLLARS = [Kind.LEFT_COLLAR, Kind.RIGHT_COLLAR]
NECK = [Kind.NECKBAND, *COLLARS]
SLEEVES = [Kind.LEFT_SLEEVE, Kind.RIGHT_SLEEVE]
LEGS = [Kind.LEFT_LEG, Kind.RIGHT_LEG]
NAMED_PANELS = {  # as scripts name them
    "body": [Kind.BODY],
    "sleeves": SLEEVES,
    "left sleeve": [Kind.LEFT_SLEEVE],
    "right sleeve": [Kind.RIGHT_SLEEVE],
    "collar": NECK,
    "cuffs": [Kind.CUFF],
    "waistband": [Kind.WAISTBAND],
    "skirt": [Kind.SKIRT],
    "legs": LEGS,
    "left leg": [Kind.LEFT_LEG],
    "right leg": [Kind.RIGHT_LEG],
    "inside": [Kind.INSIDE],
}
