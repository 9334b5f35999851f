"""python -m textureshop_core.gimp_setup FOLDER: the doctor, as GIMP's menu entry runs it."""

from .commands import doctor

doctor()
