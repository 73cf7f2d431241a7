"""The kinds of data. Each says what it measures, and which nodes and weights predict it."""

from fitkit import checks
from fitkit.data.kinds.counts import COUNTS
from fitkit.data.kinds.directional import ANGULAR, DIFFERENTIAL, VERTICAL, VERTICAL_EQUIVALENT
from fitkit.data.kinds.kind import Kind
from fitkit.data.kinds.rate import RATE
from fitkit.data.kinds.total import TOTAL
from fitkit.data.layout import Layout

__all__ = ["KINDS", "Kind", "kind_of"]

KINDS = {kind.name: kind for kind in (ANGULAR, VERTICAL, VERTICAL_EQUIVALENT, COUNTS, DIFFERENTIAL, TOTAL, RATE)}


def kind_of(layout: Layout) -> Kind:
    """Return a layout's kind, or refuse a layout that holds something which that kind cannot use."""
    checks.one_of("kind", layout.kind, KINDS)
    kind = KINDS[layout.kind]
    kind.require_suitable(layout)
    return kind
