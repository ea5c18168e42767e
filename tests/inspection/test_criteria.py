import pytest

from bench.parts.catalog import load_part
from bench.vision.criteria import Blemish, apply_criteria

CRITERIA = load_part("jda1602").inspection


def broken(*blemishes, dot_width=0.56e-3):
    return {r.name for r in apply_criteria(blemishes, CRITERIA, dot_width) if r.broken}


def apart(kind, *sizes):
    sizes = [size if isinstance(size, tuple) else (size, size) for size in sizes]
    return [Blemish(kind, 10.0 * n, 5.0, *size) for n, size in enumerate(sizes)]


@pytest.mark.parametrize(
    ("kind", "sizes", "rules"),
    [
        ("spot", [0.10] * 9, set()),
        ("spot", [0.101] * 3, {"spots_class_1"}),
        ("spot", [0.20, 0.20, 0.25], set()),
        ("spot", [0.201, 0.25], {"spots_class_2"}),
        ("spot", [0.251], {"spot_size"}),
        ("spot", [(0.3, 0.2)], set()),
        ("line", [(40, 0.015)] * 5, set()),
        ("line", [(3.0, 0.05), (2.5, 0.08)], set()),
        ("line", [(3.01, 0.016)], {"lines_oversize"}),
        ("line", [(2.51, 0.051)], {"lines_oversize"}),
        ("line", [(0.5, 0.081)], {"lines_oversize"}),
        ("line", [(0.3, 0.10)], {"lines_oversize"}),
        ("line", [(0.38, 0.11)], set()),
        ("line", [(0.40, 0.11)], {"spot_size"}),
        ("line", [(1, 0.03)] * 3, {"lines"}),
        ("bubble", [0.20] * 9, set()),
        ("bubble", [0.5] * 3, set()),
        ("bubble", [0.21] * 4, {"bubbles_class_1", "bubbles"}),
        ("bubble", [1.0, 1.0, 0.5], set()),
        ("bubble", [0.51] * 3, {"bubbles_class_2"}),
        ("bubble", [0.3, 0.3, 0.6, 0.6], {"bubbles"}),
        ("bubble", [1.01], {"bubble_size"}),
        ("pinhole", [0.186] * 9, set()),
        ("pinhole", [0.187], {"pinhole_size"}),
    ],
)
def test_sizes_and_counts_at_their_very_limits(kind, sizes, rules):
    assert broken(*apart(kind, *sizes)) == rules


@pytest.mark.parametrize(
    ("width", "most"), [(0.3, 0.15), (0.39, 0.195), (0.4, 0.1333), (0.9, 0.25)]
)
def test_a_pinhole_is_judged_by_the_width_of_its_dot(width, most):
    assert not broken(*apart("pinhole", most - 0.001), dot_width=width / 1e3)
    assert broken(*apart("pinhole", most + 0.001), dot_width=width / 1e3)


def test_spots_and_lines_count_together():
    lines = [Blemish("line", x, 12, 1, 0.03) for x in (5, 25)]
    assert not broken(*apart("spot", 0.15, 0.15), *lines)
    assert broken(*apart("spot", 0.15, 0.15, 0.22), *lines) == {"spots_and_lines"}


def test_three_are_a_cluster_only_if_each_is_near_both_others():
    def row(step):
        return [Blemish("spot", step * n, 5, mm, mm) for n, mm in enumerate((0.15, 0.15, 0.22))]

    assert broken(*row(1.5)) == {"cluster"}
    assert not broken(*row(1.51))


def test_a_line_is_as_near_as_its_nearest_end():
    spots = [Blemish("spot", 0, y, 0.15, 0.15) for y in (0, 0.5)]
    assert broken(*spots, Blemish("line", 4, 0, 2.8, 0.03, angle=0)) == {"cluster"}
    assert not broken(*spots, Blemish("line", 4, 0, 2.8, 0.03, angle=90))


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("away", "rules"), [(4.3, {"cluster"}), (4.5, set())])
def test_either_end_of_a_slanting_line_counts_wherever_it_lies(side, away, rules):
    """The line is 2.8 mm long, and points at the spots along a 3-4-5 triangle."""
    places = [(20 + side * 0.6 * mm, 7 + side * 0.8 * mm) for mm in (away - 0.5, away)]
    spots = [Blemish("spot", x, y, 0.15, 0.15) for x, y in places]
    assert broken(*spots, Blemish("line", 20, 7, 2.8, 0.03, angle=53.13)) == rules


@pytest.mark.parametrize(
    ("bad", "allowed", "name", "unit"),
    [
        (
            Blemish("spot", 9, 5, 0.2501, 0.2501),
            Blemish("spot", 1, 5, 0.25, 0.25),
            "spot_size",
            "m",
        ),
        (Blemish("line", 9, 5, 4, 0.03), Blemish("line", 1, 5, 1, 0.03), "lines_oversize", ""),
        (
            Blemish("blotch", 9, 5, 12, 12, depth=0.221),
            Blemish("blotch", 40, 5, 12, 12, depth=0.22),
            "blotch_depth",
            "",
        ),
    ],
)
def test_a_ruling_blames_only_the_blemish_that_breaks_it(bad, allowed, name, unit):
    [ruling] = [r for r in apply_criteria([allowed, bad], CRITERIA, 0.56e-3) if r.broken]
    assert (ruling.name, ruling.blemishes, ruling.each, ruling.unit) == (name, (bad,), True, unit)
    assert not broken(allowed)


def test_a_pinhole_counts_from_the_size_that_is_no_longer_ignored():
    least = 1e3 * CRITERIA.pinholes.ignore_below
    judged = [
        apply_criteria(apart("pinhole", mm), CRITERIA, 0.56e-3) for mm in (0.99 * least, least)
    ]
    assert list(map(len, judged)) == [0, 1]


@pytest.mark.parametrize(("mm", "reach"), [(0.3, 1), (4, 4)])
def test_a_mark_is_near_another_within_its_size_or_a_millimetre(mm, reach):
    other = Blemish("spot", 10, 5, mm, mm)
    marks = [Blemish("spot", 10, 5 + share * reach, 0.2, 0.2) for share in (0.99, 1)]
    assert [mark.near(other) for mark in marks] == [True, False]
