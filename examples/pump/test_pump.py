"""A pump controller's display, tested from outside."""

import re

from bench import CurrentLimit, TimeLimit

START_UP = TimeLimit(max="1 s", source="our specification")
BUDGET = CurrentLimit(max="80 mA", source="our power budget")


def test_start_up(board, glass, measure):
    """The greeting shows within a second of power-up."""
    board.power_cycle()
    greeting = glass.wait_for(re.compile(r"Pump v\d"), timeout=2)
    measure("first_screen", greeting.taken_at - board.on_at, START_UP)


def test_status(board, glass, measure):
    """The pump starts, within its power budget."""
    board.power_up()
    glass.wait_for("Pump on", timeout=3)
    measure("board_current", board.current(), BUDGET)


def test_status_screen(board, glass):
    """Every dot of the status screen is as approved, but for the temperature."""
    board.power_up()
    glass.expect("status", ignore=[(0, range(4))], timeout=1)
