"""A station with users, whose runs are quick."""

from functools import cache

from bench.line.users import UsersFile, save_users
from tests.support import virtual_station
from tests.web.hosting import all_but

PINS = {"op1": "1111", "qc1": "2222", "eng1": "3333"}
BADGES = {"op1": "BADGE-OP1", "op2": "BADGE-OP2", "qc1": "BADGE-QC1"}
ROLES = {"op1": "operator", "op2": "operator", "qc1": "inspector", "eng1": "engineer"}


@cache
def _everyone():
    users = UsersFile(salt="5a" * 16)
    for name, role in ROLES.items():
        users = users.adding(name, role, PINS.get(name, ""), BADGES.get(name, ""))
    return users


def users_file(folder):
    save_users(_everyone(), folder / "users.toml")
    return str(folder / "users.toml")


def quick_station(top=None, kept=(), **line):
    table = {"waivers": all_but(*kept), "line": line, **(top or {})}
    return virtual_station(table, camera=False)


def pin_of(name):
    return {"name": name, "secret": PINS[name]}
