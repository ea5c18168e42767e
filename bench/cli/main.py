"""Chooses a command, and imports only that one, so `--help` is quick."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

from bench import __version__
from bench.core.errors import BenchError, LcdBenchError

# Each command is the Typer `app` of the module of the same name in this package.
COMMANDS = {
    "Test a unit": {
        "run": "Take a module through a plan and save its verdict.",
        "serve": "Open the operator's page, the engineer's pages and the JSON API.",
        "read": "Read the display in photographs and videos.",
    },
    "Set up": {
        "init": "Write a commented station file.",
        "doctor": "Check each link of the station and name the fix.",
        "live": "Show the camera's view, with advice on framing, focus and light.",
        "calibrate": "Calibrate the camera on a reference unit.",
        "commission": "Learn from known-good units what the assumed limits should be.",
        "parts": "List the parts, or show one's limits and datasheet coverage.",
        "users": "List who may use the station, and see what they did.",
        "sim": "Serve virtual instruments on loopback.",
    },
    "Quality": {
        "lot": "Inspect an incoming lot by ISO 2859-1.",
        "compare": "Look for regressions between two revisions.",
        "flow": "Take units through the gates of a QC route.",
        "reliability": "Run a datasheet's stress tests.",
        "stats": "Yield, Pareto, capability, control charts and gauge R&R.",
    },
    "Records": {
        "runs": "List saved runs.",
        "correct": "Void a run, or give it its right serial, lot or revision.",
        "report": "Make a unit's certificate or the Allure report.",
        "export": "Write runs as CSV, JSON Lines, JUnit XML or STDF.",
        "replay": "Judge a recorded run again, with no hardware.",
        "hooks": "Show the results that the factory's systems have yet to accept.",
        "sync": "Exchange records with a PostgreSQL server.",
        "backup": "Copy the records and the station's files, while it runs.",
        "restore": "Verify a backup, and add what is missing here.",
    },
}
_NAMES = [name for group in COMMANDS.values() for name in group]


def _usage() -> str:
    lines = ["Usage: lcdbench COMMAND [OPTIONS]", "", "A test bench for character LCD modules."]
    for heading, group in COMMANDS.items():
        lines += ["", f"{heading}:", *(f"  {name:<12} {text}" for name, text in group.items())]
    lines += [
        "",
        "Exit codes: 0 PASS, 1 FAIL, 2 bad usage or file, 3 ERROR or ABORTED, 4 INCOMPLETE.",
        "Add -v to log each step, and -vv to log the traffic with the instruments too.",
        "See `lcdbench COMMAND --help`, and `lcdbench --version`.",
    ]
    return "\n".join(lines)


def main(
    arguments: list[str] | None = None, *, load: Callable[[str], ModuleType] = import_module
) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if len(arguments) > 1 and arguments[0] in ("-v", "-vv", "--verbose"):
        arguments = [*arguments[1:], arguments[0]]
    name = arguments[0] if arguments else "--help"
    if name in ("--help", "-h", "--version"):
        print(f"lcdbench {__version__}" if name == "--version" else _usage())
        return 0
    if name not in _NAMES:
        from bench.core.files import suggest

        return _complain(f"unknown command {name!r}: {suggest(name, _NAMES)}", "", 2, arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy code page must not crash on "Ω"
            stream.reconfigure(errors="backslashreplace")
    with _sigterm_as_ctrl_c():
        return _dispatch(name, arguments[1:], load)


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[None]:
    """So that whatever is on, a chamber included, is turned off on the way out."""
    import signal
    import threading

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    names = [name for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    numbers = [getattr(signal, name) for name in names]
    heeded = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in heeded:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in heeded:
            signal.signal(number, signal.SIG_DFL)


def _dispatch(name: str, arguments: list[str], load: Callable[[str], ModuleType]) -> int:
    """Exit 1 means a defective module, so nothing else may end with it."""
    try:
        import typer

        try:
            module = load(f"bench.cli.{name}")
            from bench.cli.common import with_verbose

            app = with_verbose(module.app)
            status = app(arguments, prog_name=f"lcdbench {name}", standalone_mode=False)
        except typer.Abort:
            raise KeyboardInterrupt from None
        if status == 130:  # Typer's code for Ctrl-C
            raise KeyboardInterrupt
        return status if isinstance(status, int) else 0
    except LcdBenchError as error:
        fix = error.fix if isinstance(error, BenchError) else ""
        return _complain(str(error), fix, error.exit_code, arguments)
    except KeyboardInterrupt:
        return _complain("stopped", "", 3, arguments)
    except BrokenPipeError:
        return 3
    except OSError as error:
        return _complain(str(error), "", 3, arguments)
    except Exception as error:
        if hasattr(error, "format_message") and hasattr(error, "show"):  # Typer's usage errors
            context = getattr(error, "ctx", None)
            command = context.command_path if context else f"lcdbench {name}"
            return _complain(error.format_message(), f"See `{command} --help`.", 2, arguments)
        import traceback

        traceback.print_exc()
        return _complain(f"{type(error).__name__}: {error}", "", 3, arguments)


def _complain(message: str, fix: str, status: int, arguments: list[str]) -> int:
    print(f"lcdbench: {message}" + (f"\n{fix}" if fix else ""), file=sys.stderr)
    if "--json" in arguments:
        from bench.cli.common import print_json

        verdict = {"verdict": "ABORTED" if message == "stopped" else "ERROR"} if status == 3 else {}
        print_json({**verdict, "error": {"message": message, "fix": fix}, "exit_code": status})
    return status
