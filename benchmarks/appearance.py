"""The appearance and colour code on photographs of real modules, as they are and with blemishes."""

import argparse
from collections import Counter
from collections.abc import Sequence

import numpy as np

from tests.inspection.photo_glass import FAULTY, PAINTS, PART, labels, load_photo

# Sorted by a model, from the labels' notes and the pictures. The second set was held out at first.
HELD_OUT = "005 012 023 032 035 041 049 050 052 063 101 112 125 130 140"
ROOM_LIT = "001 017 018 019 020 036 062 103 104 105 106 109 132 136"


def judge(title: str, numbers: Sequence[str], paints: int, rng: np.random.Generator) -> int:
    """Returns how many are rejected."""
    print(f"\n{title}")
    count: Counter[str] = Counter()
    for number in numbers:
        photo = load_photo(labels()[f"p{number}"])
        rejects = [] if photo.unfit else [str(each) for each in photo.rejects()]
        said = f"not judged: {photo.unfit}" if photo.unfit else "passes"
        colours, tinted = None if photo.unfit == "cut off" else photo.colour_changes(), "not judged"
        if colours is not None:
            rainbow, gradient = colours
            tinted = f"rainbow {rainbow:.3f}, gradient {gradient:.3f}"
            if rainbow > PART.optics.rainbow.max or gradient > PART.optics.colour_gradient.max:
                rejects.append("rainbow")
        count["appearance"] += not photo.unfit
        count["colour"] += colours is not None
        count["rejected"] += bool(rejects)
        said = f"REJECTED: {'; '.join(rejects[:3])}" if rejects else said
        if not photo.unfit:
            count["fit"] += not photo.poor
            count["fit rejected"] += bool(rejects) and not photo.poor
            said += f" (too {' and '.join(photo.poor)} for a station)" if photo.poor else ""
        depth = "" if photo.unfit else f"blotch {photo.glass.blotch.depth:.0%}"
        print(f"  p{number}  {tinted:30} {depth:11} {said}")
        for kind in () if rejects or photo.unfit else PAINTS:
            count[kind] += sum(photo.finds_painted(kind, rng) for _ in range(paints))
            count[f"{kind} tried"] += paints
    print(
        f"  {count['rejected']} of {len(numbers)} rejected; appearance judged on"
        f" {count['appearance']}, colour on {count['colour']}."
        f" {count['fit rejected']} of the {count['fit']} that a station would accept are rejected"
    )
    if found := [f"{k} {count[k]}/{count[f'{k} tried']}" for k in PAINTS if count[f"{k} tried"]]:
        print(f"  Painted and found: {', '.join(found)}")
    return count["rejected"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paints", type=int, default=3, help="of each kind on each photo")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng, apart = np.random.default_rng(options.seed), f"{HELD_OUT} {ROOM_LIT} {FAULTY[1:]}".split()
    others = [name[1:] for name in labels() if name[1:] not in apart]
    rejected = judge("Backlit", others, options.paints, rng)
    rejected += judge("Backlit, held out", HELD_OUT.split(), options.paints, rng)
    judge("Unlit or dim, in room light", ROOM_LIT.split(), 0, rng)
    judge("Faulty", [FAULTY[1:]], 0, rng)
    return 1 if rejected else 0


if __name__ == "__main__":
    raise SystemExit(main())
