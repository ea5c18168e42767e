"""Runs a Python hook as a command, so that a hang or a crash in it cannot reach the station."""

import json
import sys
import traceback
from contextlib import redirect_stdout
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

GROUP = "lcdbench.hooks"
_BROKEN = 70


def main(name: str, options: str) -> int:
    """`name` is module:function, or that of an installed package's entry point."""
    sys.path.insert(0, str(Path.cwd()))
    try:
        found = [EntryPoint(name, name, GROUP)] if ":" in name else entry_points(group=GROUP)
        point = next((point for point in found if point.name == name), None)
        if point is None:
            raise LookupError(f"no installed package has the entry point {name!r} in {GROUP}")
        with redirect_stdout(sys.stderr):
            answer = point.load()(json.load(sys.stdin), **json.loads(options))
    except BaseException:
        traceback.print_exc()
        return _BROKEN
    if answer is False or (isinstance(answer, str) and answer):
        sys.stdout.buffer.write(" ".join((answer or "it gave no reason").split()).encode())
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
