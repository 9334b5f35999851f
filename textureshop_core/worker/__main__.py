"""python -m textureshop_core.worker [TOOL]"""

import sys

from .server import serve

serve(*sys.argv[1:2])
