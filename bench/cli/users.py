"""`lcdbench users`: who may use the station, and what they did."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli import common
from bench.core.errors import FileError, UsageError
from bench.core.files import suggest

if TYPE_CHECKING:
    from bench.line.users import UsersFile

app = common.new_app("List the station's users, and see what they did.")
Name = Annotated[str, typer.Argument(help="As the records are to show it.")]


def _open(station: Path | None, *, may_be_new: bool = False) -> tuple["UsersFile", Path]:
    from bench.line.users import load_users
    from bench.station.config import load_station

    config = load_station(station)
    if config.line.users is None:
        raise FileError(config.path, 'add users = "users.toml" under [line] first')
    return load_users(config.line.users, may_be_new=may_be_new), config.line.users


@app.command()
def add(
    name: Name,
    role: Annotated[str, typer.Option(help="operator, inspector or engineer.")] = "operator",
    station: common.StationOption = None,
    reports: common.IgnoredReportsOption = common.DEFAULT_REPORTS,
) -> None:
    """Add a user, or replace one. It asks for a PIN and then a badge; either may be empty."""
    from typing import get_args

    from bench.cli.keyboard import ask_secret
    from bench.line.users import save_users
    from bench.station.line_settings import Role

    chosen = next((known for known in get_args(Role) if known == role.lower()), None)
    if chosen is None:
        raise UsageError(f"unknown role {role!r}: {suggest(role, get_args(Role))}")
    users, path = _open(station, may_be_new=True)
    pin, badge = ask_secret("PIN (Enter for none):"), ask_secret("Badge (Enter for none):")
    save_users(users.adding(name, chosen, pin, badge), path)
    common.console().print(f"{name} is now an {chosen}.")


@app.command()
def remove(
    name: Name,
    station: common.StationOption = None,
    reports: common.IgnoredReportsOption = common.DEFAULT_REPORTS,
) -> None:
    """Take a user off the list. A running server follows at once."""
    from bench.line.users import save_users

    users, path = _open(station)
    if users.named(name) is None:
        raise UsageError(f"there is no user {name!r} in {path}")
    save_users(left := users.without(name), path)
    then = "" if left.user else " No user is left, so anyone may now do anything."
    common.console().print(f"{name} is removed.{then}")


@app.command("list")
def list_users(
    station: common.StationOption = None,
    reports: common.IgnoredReportsOption = common.DEFAULT_REPORTS,
    as_json: common.JsonOption = False,
) -> None:
    """Each user's role, and whether they have a PIN and a badge."""
    listed = [
        {"name": each.name, "role": each.role, "pin": bool(each.pin), "badge": bool(each.badge)}
        for each in _open(station)[0].user
    ]
    if as_json:
        common.print_json(listed)
    for user in () if as_json else listed:
        means = " and ".join(what for what in ("PIN", "badge") if user[what.lower()])
        common.console().print(f"{user['name']}: {user['role']}, by {means}")


@app.command()
def log(
    station: common.StationOption = None,
    reports: common.ReportsOption = common.DEFAULT_REPORTS,
    as_json: common.JsonOption = False,
) -> None:
    """This station's sign-ins, changes of job and alarms, oldest first."""
    from bench.line.station_log import StationLog, describe
    from bench.records.store import Store
    from bench.station.config import load_station

    with Store(reports) as store:
        events = StationLog(store, load_station(station)).history()
    if as_json:
        common.print_json([event.to_json() for event in events])
    for event in () if as_json else events:
        common.console().print(describe(event), soft_wrap=True)
