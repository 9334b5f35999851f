"""The kinds of panel that are told apart."""

from enum import IntEnum


class PanelKind(IntEnum):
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
    def mirrored(self) -> "PanelKind":
        """The other of a left and right pair, or else this kind itself."""
        side, _, part = self.name.partition("_")
        return PanelKind[{"LEFT": "RIGHT_", "RIGHT": "LEFT_"}[side] + part] if side in ("LEFT", "RIGHT") else self


COLLARS = [PanelKind.LEFT_COLLAR, PanelKind.RIGHT_COLLAR]
NECK = [PanelKind.NECKBAND, *COLLARS]
SLEEVES = [PanelKind.LEFT_SLEEVE, PanelKind.RIGHT_SLEEVE]
LEGS = [PanelKind.LEFT_LEG, PanelKind.RIGHT_LEG]
NAMED_PANELS = {  # as scripts name them
    "body": [PanelKind.BODY],
    "sleeves": SLEEVES,
    "left sleeve": [PanelKind.LEFT_SLEEVE],
    "right sleeve": [PanelKind.RIGHT_SLEEVE],
    "collar": NECK,
    "cuffs": [PanelKind.CUFF],
    "waistband": [PanelKind.WAISTBAND],
    "skirt": [PanelKind.SKIRT],
    "legs": LEGS,
    "left leg": [PanelKind.LEFT_LEG],
    "right leg": [PanelKind.RIGHT_LEG],
    "inside": [PanelKind.INSIDE],
}
