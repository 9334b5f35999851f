"""python -m textureshop_core.worker [TOOL]"""

import sys

from .serving import serve

serve(*sys.argv[1:2])
