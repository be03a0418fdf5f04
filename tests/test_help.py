"""What `gbsm --help` and the blocks' help in GRC must hold."""

import re
import subprocess
import sys

import click
import pytest
import yaml

from gbsm.cli import commands
from support import ROOT


def walk(command, name="gbsm"):
    yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        yield from walk(inner, f"{name} {word}")


COMMANDS = dict(walk(commands))


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_has_help_and_the_examples_use_real_flags(name):
    command = COMMANDS[name]
    options = [each for each in command.params if isinstance(each, click.Option)]
    assert [each.name for each in options if not each.help] == []
    assert not command.get_short_help_str(limit=56).endswith("...")  # it fits the list of commands
    if not isinstance(command, click.Group):
        flags = {flag for each in options for flag in each.opts}
        examples = (command.epilog or "").partition("Examples:")[2]
        assert set(re.findall(r" (--?[a-z][a-z-]*)", examples)) <= flags
        assert examples or len(command.params) <= 1


def test_a_command_imports_no_other_command():
    code = (
        "import sys; from gbsm.cli import main; main(['ctl', 'send', '--control', 'x', '-h']); "
        "assert 'gbsm.cli.ctl' in sys.modules and 'gbsm.analysis' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.DEVNULL)


@pytest.mark.parametrize("file", sorted((ROOT / "grc").iterdir()), ids=lambda file: file.stem)
def test_a_blocks_help_explains_each_of_its_fields(file):
    definition = yaml.safe_load(file.read_text())
    text = definition["documentation"]
    assert "geometry-based stochastic model" in text
    tabs_are_elsewhere = "help of the GBSM Channel" in text
    labels = [
        each["label"].partition(" (")[0]
        for each in definition["parameters"]
        if not ("category" in each and tabs_are_elsewhere)
    ]
    assert [label for label in labels if label.lower() not in text.lower()] == []
