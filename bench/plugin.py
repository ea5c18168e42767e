"""Name this in `pytest_plugins` or with `-p`, where lcdbench is not installed or not autoloaded.

Its fixtures then also win over those of another plugin that have the same name.
"""

pytest_plugins = ["lcdbench_plugin"]
