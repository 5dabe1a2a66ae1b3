"""usage: tools/benchmark [peers] [scaling]"""

import sys

import scaling
import work_precision

PARTS = {"peers": work_precision.report, "scaling": scaling.report}

if not set(sys.argv[1:]) <= PARTS.keys():
    sys.exit(__doc__)
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
