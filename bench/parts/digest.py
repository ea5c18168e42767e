"""The hash of a part's values, by which a lot or a comparison knows that limits have changed."""

import hashlib
import json
from typing import Any

from pydantic import BaseModel

# Keys that came after the first release. At their defaults they are left out, so that a file which
# does not use them keeps its hash, and its open lots.
_ADDED = (
    *("v0", "bias_ladder", "interface", "backpack", "geometry.wired_as"),
    *("optics.colour_gradient", "optics.brightness", "inspection.blotch"),
)


def digest_of(part: BaseModel) -> str:
    values = part.model_dump(mode="json")
    for key in _ADDED:
        *path, name = key.split(".")
        section: Any = part
        table = values
        for step in path:
            section, table = getattr(section, step), table[step]
        if getattr(section, name) == type(section).model_fields[name].default:
            del table[name]
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
