"""A hardware-in-the-loop test bench for HD44780-style character LCD modules.

The names in `__all__` are the public API. Each is imported when it is first used.
"""

from importlib import import_module

from bench import aliases

__version__ = "0.1.0"

_API = {
    "runner.runner": "Runner",
    "runner.listener": "Listener",
    "records.request": "RunRequest",
    "records.model": "Run Verdict Measurement Defect",
    "records.store": "Store",
    "parts.model": "Part",
    "parts.catalog": "load_part",
    "parts.limits": "Limit CurrentLimit VoltageLimit TimeLimit RatioLimit",
    "core.errors": "LcdBenchError UsageError FileError BenchError ModuleFault Unavailable Aborted",
    "core.images": "read_image",
    "vision.reading.reader": "read_display DisplayReading",
    "vision.video.reader": "read_video VideoReading",
}
_HOMES = {name: module for module, names in _API.items() for name in names.split()}
__all__ = [*_HOMES]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'bench' has no attribute {name!r}")
    return getattr(import_module(f"bench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]


aliases.install()
