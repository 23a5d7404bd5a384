"""Short names for values, the same on every machine."""

import hashlib
import json
from typing import Any


def fingerprint(*parts: Any) -> str:
    """Hash values that JSON can hold. Stored keys and seeds rest on this, so it never changes."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]
