"""usage: tools/benchmark [peers] [large] [scaling] [contacts] [sensitivities]"""

import sys

import contacts
import large
import scaling
import sensitivities
import work_precision

PARTS = {"peers": work_precision.report, "large": large.report, "scaling": scaling.report, "contacts": contacts.report}
PARTS["sensitivities"] = sensitivities.report

if not set(sys.argv[1:]) <= PARTS.keys():
    sys.exit(__doc__)
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
