"""The manual's commands, examples and links work."""

import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

from bench import Store
from bench.cli.common import with_verbose
from bench.cli.main import COMMANDS
from bench.hardware.instruments.catalog import load_profile
from bench.hardware.instruments.profile import MeterProfile
from docs import reference
from tests.support import ROOT, lcdbench

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(name), re.DOTALL)


def follow(name):
    """Save a page's files, run each command, and hold it to the exit code in its comment."""
    for file, text in re.findall(r"as `(\S+)`:\n\n```\w+\n(.*?)```", text_of(name), re.DOTALL):
        Path(file).write_text(text, encoding="utf-8")
    steps = re.findall(r"^lcdbench (.*?) +# exit (\d)", text_of(name), re.MULTILINE)
    assert len(steps) == text_of(name).count("\nlcdbench ") > 0
    for command, code in steps:
        result = lcdbench(*shlex.split(command))
        assert result.code == int(code), f"{command}: {result.out}{result.err}"


@pytest.mark.parametrize(
    "guide", ["first-steps", "first-station", "inspect-a-lot", "compare-a-respin", "run-a-line"]
)
def test_a_guide_gives_the_exit_codes_that_it_states(guide):
    follow(f"{guide}.md")


def test_the_guide_adds_a_check_an_instrument_and_a_hook():
    follow("extending.md")
    with Store(Path("reports")) as store:
        [run] = store.runs()
    assert run.value("idd_standby") > 0
    assert f"{run.run_id} PASS" in Path("results.txt").read_text(encoding="utf-8")
    assert load_profile(MeterProfile, "meter", Path("our-meter.toml")).pacing.after_write == 0.02


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_reference_is_current(name):
    assert text_of(name) == reference.PAGES[name](), "run python -m docs.reference"


def test_the_examples_of_a_users_part_tests_and_program(capsys):
    tests, program = blocks("own-tests.md", "python")
    Path("test_mine.py").write_text(tests, encoding="utf-8")
    Path("mine.toml").write_text(blocks("parts.md", "toml")[0], encoding="utf-8")
    run = lcdbench("run", "--tests", "test_mine.py", "--part", "mine.toml", "--json").json
    assert (run["verdict"], run["measurements"][-1]["name"]) == ("PASS", "idd_low_battery")
    exec(program, {})
    assert capsys.readouterr().out.count("PASS") == 2


def options_of(command):
    own = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
    return own.union(*map(options_of, getattr(command, "commands", {}).values()), {"--help"})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_command_and_option_named_exists(page):
    text = page.read_text(encoding="utf-8")
    known = {name for group in COMMANDS.values() for name in group}
    lines = "\n".join(re.findall(r"```\w*\n(.*?)```", text, re.DOTALL))
    named = re.findall(r"^lcdbench ([a-z]+)(.*)", lines, re.MULTILINE)
    for name, rest in named + re.findall(r"`lcdbench ([a-z]+)([^`]*)`", text):
        assert name in known
        command = with_verbose(import_module(f"bench.cli.{name}").app)
        words = rest.split("#")[0].split()
        if words and words[0] in getattr(command, "commands", {}):
            command = command.commands[words[0]]
        assert {word for word in words if word.startswith("--")} <= options_of(command), rest


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        if "://" in name:
            continue
        linked = page.parent / name if name else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings}


def test_the_readme_lists_every_page_and_ci_runs_its_test_command():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in readme] == []
    [command] = re.findall(r"^python3 .*tox$", readme, re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text(encoding="utf-8").splitlines()
