"""The manual: its examples run, its links lead somewhere, and it names every key and command."""

import dataclasses
import doctest
import json
import re
import shlex
import shutil
import subprocess
import sys

import click
import numpy as np
import pytest
import yaml

import gbsm
from gbsm.bridge.config import BridgeConfig, load_config
from gbsm.cli import commands
from gbsm.control.commands import COMMANDS
from gbsm.parsing.readers import Section
from support import ROOT, noise

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
TEXT = "\n".join(page.read_text() for page in PAGES)
COMMAND_LINES = sorted(set(re.findall(r"^(?:\S*/)?gbsm ([a-z-]+(?: .*)?)$", TEXT, re.MULTILINE)))
MENTIONED_FLAGS = set(re.findall(r"`(?:gbsm [^`]*? )?(--[a-z-]+)", TEXT))


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def snippets(language):
    return [
        pytest.param(
            text, id=f"{page.stem}-{index}", marks=[pytest.mark.gnuradio] * ("gnuradio" in text)
        )
        for page in PAGES
        if page.stem != "tutorial"  # test_tutorial.py runs it, and checks what it finds
        for index, text in enumerate(blocks(page.read_text(), language))
    ]


def lines_of(*names):
    return [line for line in COMMAND_LINES if line.startswith(names)]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder of a reader, who has the files that the examples name."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    shutil.copy(ROOT / "examples/city.yaml", tmp_path)
    noise(2, 100).tofile("in.cf32")
    street = gbsm.load_scenario("traced-street").environment.file
    for name in ("street", "north", "south", "summer", "winter"):
        shutil.copy(street, f"{name}.npz")
    fixes = "".join(
        f'<trkpt lat="{48.137 + second * 1e-4}" lon="11.575"><ele>520</ele>'
        f"<time>2024-03-05T14:09:0{second}Z</time></trkpt>"
        for second in range(5)
    )
    for name in ("drive.gpx", "flight.gpx"):
        (tmp_path / name).write_text(f"<gpx><trk><trkseg>{fixes}</trkseg></trk></gpx>")
    rows = "".join(f"{second}000000,{5 * second},80,-20\n" for second in range(1, 5))
    (tmp_path / "vehicle_local_position.csv").write_text(f"timestamp,x,y,z\n{rows}")
    steps = "".join(
        f'<timestep time="{second}"><vehicle id="bus1" x="{8 * second}" y="0"/>'
        f'<vehicle id="car7" x="90" y="{10 * second}"/></timestep>'
        for second in range(5)
    )
    (tmp_path / "fcd.xml").write_text(f"<fcd-export>{steps}</fcd-export>")
    return tmp_path


@pytest.mark.parametrize("code", snippets("python"))
def test_a_program_runs(code, tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert printed and "False" not in printed


def test_the_readme_shows_what_its_program_prints(capsys):
    def levels(text):
        return [float(level) for level in re.findall(r"(\S+) dB", text)]

    exec(blocks(README.read_text(), "python")[0], {})
    printed = levels(capsys.readouterr().out)
    assert printed == pytest.approx(levels(blocks(README.read_text(), "text")[0]), abs=0.11)
    assert np.ptp(printed) > 10


@pytest.mark.parametrize("text", [each for each in snippets("yaml") if "bridge" not in each.id])
def test_a_scenario_has_paths(text, folder):
    (folder / "example.yaml").write_text(text)
    network = gbsm.Network("example.yaml", 1e6)
    assert network.links and all(len(network.paths(*link).ids) for link in network.links)


@pytest.mark.parametrize("text", [each for each in snippets("yaml") if "bridge" in each.id])
def test_a_bridge_configuration_opens(text, folder):
    if "scenario:" not in text:  # some keys to add to the page's first example
        text += blocks((ROOT / "docs/bridge.md").read_text(), "yaml")[0]
    (folder / "bridge.yaml").write_text(text)
    assert load_config(folder / "bridge.yaml").sample_rate == 5.76e6


def test_the_requests_on_the_page_of_commands_are_taken():
    one_link, network = blocks((ROOT / "docs/commands.md").read_text(), "json")
    assert gbsm.Channel("urban-drive", 1e6).command(json.loads(one_link))["applied_at"] == 1.5
    for line in network.splitlines():
        assert gbsm.Network("two-cells", 1e6).command(json.loads(line))["ok"], line


@pytest.mark.parametrize("module", [gbsm.channel, gbsm.cell, gbsm.network])
def test_the_examples_in_docstrings(module):
    failed, tried = doctest.testmod(module, extraglobs={"np": np})
    assert tried and not failed


@pytest.mark.parametrize("line", lines_of("apply", "check", "export", "report", "ctl keys"))
def test_a_command_for_files_runs(line, cli, folder):
    status, _, complaints = cli(*shlex.split(line, comments=True))
    assert status == 0, complaints


@pytest.mark.parametrize("line", lines_of("ctl send", "ctl play"))
def test_a_command_steers_a_channel(line, cli, folder):
    channel = gbsm.Channel("urban-drive", 1e6, log="run.commands")
    with gbsm.Server(channel.command, "tcp://127.0.0.1:*") as server:
        status, _, complaints = cli(*shlex.split(line), "-a", server.control, "--timeout", 30)
    assert status == 0, complaints
    assert '"cmd"' in (folder / "run.commands").read_text()


def subcommands(group=commands, prefix=""):
    for name, command in group.commands.items():
        yield prefix + name, command
        if isinstance(command, click.Group):
            yield from subcommands(command, f"{name} ")


def flags_of(command):
    return {"--help"} | {
        flag for each in command.params for flag in each.opts + each.secondary_opts
    }


def test_the_commands_and_flags_exist():
    """That includes those that are too slow to run here, or that need a ray tracer or radios."""
    known = dict(subcommands())
    for line in COMMAND_LINES:
        words = shlex.split(line, comments=True)
        command = known.get(" ".join(words[:2])) or known[words[0]]
        assert {word for word in words if re.match("--?[a-z]", word)} <= flags_of(command), line
    of_other_programs = {"--fcd-output", "--system-site-packages", "--user"}
    assert MENTIONED_FLAGS - of_other_programs <= set().union(*map(flags_of, known.values()))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    """As a code host shows the pages. The site's build checks its own links."""
    for target, anchor in re.findall(r'(?:\]\(|src=")([^)#"]*)#?([^)"]*)', page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


def test_the_pages_that_the_product_names_exist():
    sources = [
        path
        for name in ("python", "gr-gbsm", "grc", "examples")
        for path in (ROOT / name).rglob("*")
        if path.suffix in (".py", ".yml", ".yaml", ".grc")
    ]
    named = {page for path in sources for page in re.findall(r"docs/\w+\.md", path.read_text())}
    assert named and [page for page in named if not (ROOT / page).exists()] == []


def test_every_picture_is_shown():
    assert [path.name for path in (ROOT / "docs/images").iterdir() if path.name not in TEXT] == []


def test_the_readme_lists_the_pages_in_the_sites_order():
    sections = yaml.safe_load((ROOT / "mkdocs.yml").read_text())["nav"]
    in_site = re.findall(r"(\w+)\.md", str(sections))
    table = README.read_text().split("## Manual")[1].split("\n## ")[0]
    assert ["index", *re.findall(r"docs/(\w+)\.md", table)] == in_site


def test_the_site_builds_and_finds_what_engineers_search_for(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    index = json.loads((tmp_path / "search/search_index.json").read_text())["docs"]
    for term in ("CIR", "PDP", "AWGN", "Jakes", "K-factor", "AoA", "stochastic model (GBSM)"):
        pages = {entry["location"].split("#")[0] for entry in index if term in entry["text"]}
        assert "concepts.html" in pages, term
    (apply,) = (entry for entry in index if entry["location"] == "cli.html#gbsm-apply")
    assert "--sample-rate" in apply["text"]
    assert (tmp_path / "examples/city.yaml.txt").exists()


def keys_of(schema):
    for name, inner in schema.get("properties", {}).items():
        yield name
        yield from keys_of(inner)
    for inner in [
        *schema.get("anyOf", []),
        schema.get("items"),
        schema.get("additionalProperties"),
    ]:
        if isinstance(inner, dict):
            yield from keys_of(inner)


def test_every_key_and_command_is_in_the_manual():
    def missing(names, *pages):
        text = "".join((ROOT / f"docs/{page}.md").read_text() for page in pages)
        return sorted({name for name in names if f"`{name}`" not in text})

    pages = "scenario", "routes", "networks", "satellites"
    assert missing(keys_of(Section(gbsm.Scenario).schema()), *pages) == []
    assert missing(gbsm.shipped_scenarios(), "scenario") == []
    assert missing(Section(BridgeConfig).fields(), "bridge") == []
    assert missing(COMMANDS, "commands") == []
    fields = [field.name for kind in COMMANDS.values() for field in dataclasses.fields(kind)]
    assert missing(fields, "commands", "scenario") == []
    assert missing([f"gbsm {name}" for name in commands.commands], "cli") == []

    channel, frames = gbsm.Channel("satellite-pass", 1e4), []
    channel.watch(frames.append, matrix=True)
    channel.process(np.ones(2000))
    assert missing(frames[0], "commands") == []


@pytest.mark.parametrize("kind", ["scenario", "bridge"])
def test_the_shipped_schema_is_up_to_date(cli, kind):
    assert cli("schema", kind)[1] == (ROOT / f"docs/{kind}.schema.json").read_text()
