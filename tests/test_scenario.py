"""Checking a scenario's keys, and the files that hold them."""

import codecs
import copy
import dataclasses
import json
import pickle
import resource
import subprocess
import sys

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import gbsm
from gbsm.bridge.config import BridgeConfig
from gbsm.control.requests import encode
from gbsm.parsing.readers import Section
from gbsm.scenario.loading import read_document
from support import everything, scenario
from support.strategies import JSON, mutated

CLEAN = """\
carrier_frequency: 3500000000
environment: imt-a/uma-nlos
rx:
  position: [200, 0, 1.5]
  trajectory: {speed: 10, azimuth: 45}
  array: {type: ula, elements: 2}
"""


def load(tmp_path, content, name="city.yaml"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return gbsm.load_scenario(path)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.upper(),
        CLEAN.replace("3500000000", "3.5e9"),
        CLEAN.replace("3500000000", "3.5GHz"),
        CLEAN.replace("3500000000", "3500\N{NO-BREAK SPACE}mhz"),
        CLEAN.replace("speed: 10", "speed: 36 km/h"),
        CLEAN.replace("45", "045"),
        CLEAN.replace("45", "45°"),
        f"---\nversion: 1\n{CLEAN}scatterers:\n\n",
        json.dumps(yaml.safe_load(CLEAN), indent="\t"),
    ],
)
def test_an_ordinary_form_gives_the_same_scenario(tmp_path, content):
    clean = load(tmp_path, CLEAN)
    assert (clean.carrier_frequency, clean.rx.trajectory.speed, clean.rx.trajectory.azimuth) == (
        3.5e9,
        10,
        45,
    )
    assert load(tmp_path, content) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3500000000", "3.5", "carrier_frequency: 3.5 Hz is below .* '3.5 GHz'"),
        ("3500000000", "3,5 GHz", "carrier_frequency: .*comma"),
        ("3500000000", "3.5 m", "carrier_frequency: 'm' is not a unit of a frequency"),
        ("3500000000", ".nan", "carrier_frequency: expected a frequency"),
        ("3500000000", "", "carrier_frequency: this key is required"),
        (
            "carrier_frequency",
            "carier_frequency",
            "carier_frequency: unknown key; did you mean 'carrier_frequency'",
        ),
        ("uma-nlos", "uma-nlso", "environment: .* did you mean 'imt-a/uma-nlos'"),
        ("elements: 2", "elements: 2.5", r"rx\.array\.elements: expected a whole number"),
        ("elements: 2", "elements: 5000", r"rx\.array\.elements: .* 1 to 1024"),
        ("elements: 2", "rows: 2", r"rx\.array\.rows: an array of type ula does not take"),
        ("elements: 2", "elements: 2, weights: [[1]]", r"rx\.array\.weights\[0\]: .*each of 2"),
        ("0, 1.5]", "0]", r"rx\.position: expected a list of 3"),
        ("0, 1.5]", "0, yes]", r"rx\.position\[2\]: expected a length, got True"),
        ("speed: 10", "speed: 3e8", r"rx\.trajectory\.speed: .*above the highest"),
        (
            "  array",
            "  velocity: [1, 0, 0]\n  array",
            r"rx\.trajectory: give either velocity or trajectory",
        ),
        ("  array", "  position: [1, 0, 0]\n  array", "line 6: the key 'position' is given twice"),
        ("  array", "  Position: [1, 0, 0]\n  array", r"rx\.Position: this key is given twice"),
        ("  array", "\tarray", "line 6 .*tabs"),
        ("0, 1.5]", "0, 1.5", "line 5 is not valid YAML"),
        ("rx:", "version: 2\nnovelty: 1\nrx:", "version: .*needs a later one"),
        (
            "rx:",
            "noise: {figure_db: 5, tx_power_dbm: 20}\nrx:",
            r"noise\.figure_db: .*gain: path-loss",
        ),
        ("rx:", "evolution: {birth_rate: 100}\nrx:", r"evolution\.birth_rate: .*2500 clusters"),
        (
            "imt-a/uma-nlos",
            "{name: eva, delay_spread: 1 us}",
            r"environment\.delay_spread: .*not apply to eva",
        ),
        (
            "imt-a/uma-nlos",
            "{name: tdl-a, delay_spread: 300}",
            r"environment\.delay_spread: .*'300 ns'",
        ),
        ("imt-a/uma-nlos", "!!python/object/apply:os.getcwd []", "line 2 is not valid YAML"),
        (CLEAN, "# nothing\n", "the file is empty"),
        (CLEAN, "- 1\n", "expected keys and values"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_key_and_cause(tmp_path, old, new, message):
    with pytest.raises(gbsm.ScenarioError, match=rf"city\.yaml: {message}") as caught:
        load(tmp_path, CLEAN.replace(old, new))
    assert isinstance(caught.value, ValueError) and "\n" not in str(caught.value)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("urban-drve", "did you mean 'urban-drive'"),
        ("no/such.yaml", "No such file"),
        ("/", "directory"),
        (42, "expected a path"),
    ],
)
def test_a_scenario_that_is_not_there(source, message):
    with pytest.raises(gbsm.ScenarioError, match=message):
        gbsm.Channel(source, 1e6)


def test_a_windows_code_page_is_read_and_another_script_is_warned_of(tmp_path, caplog):
    text = CLEAN.replace("45", "45°") + "description: Größe, 5 €\n"
    western = load(tmp_path, text.encode("cp1252"))
    assert (western.rx.trajectory.azimuth, western.description) == (45, "Größe, 5 €")
    assert not caplog.messages
    cyrillic = load(tmp_path, text.replace("Größe", "Город").encode("cp1251"))
    assert cyrillic.rx == western.rx and "save it as UTF-8" in caplog.text


def test_files_past_the_limits_are_refused_in_little_memory(tmp_path):
    bomb = "a0: &a0 [x, x]\n" + "".join(
        f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 60)
    )
    merges = "a0: &a0 {x: 1}\n" + "".join(
        f"a{i}: &a{i} {{<<: [*a{i - 1}, *a{i - 1}]}}\n" for i in range(1, 60)
    )
    huge = CLEAN + "tx: {array: {elements: 1024}}\nscattering: {rays: vmf, ray_count: 4096}\n"
    texts = {"bomb": bomb, "merges": merges, "deep": "[" * 500_000, "huge": huge}
    for name, text in texts.items():
        (tmp_path / f"{name}.yaml").write_text(text)
    files = [*(tmp_path / f"{name}.yaml" for name in texts), "/dev/zero"]
    code = (
        "import sys; from gbsm.cli import main; print([main(['check', f]) for f in sys.argv[1:]])"
    )
    result = subprocess.run(
        [sys.executable, "-c", code, *files],
        capture_output=True,
        text=True,
        check=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (700 << 20, 700 << 20)),
    )
    assert result.stdout.strip() == "[2, 2, 2, 2, 2]"
    for line, cause in zip(
        result.stderr.splitlines(),
        ["values", "values", "nests", "rays times", "16 MiB"],
        strict=True,
    ):
        assert cause in line


def test_a_scenario_is_immutable_and_owns_its_values():
    description = scenario(rx={"position": [1, 2, 3]})
    loaded = gbsm.load_scenario(description)
    description["rx"]["position"][0] = 9
    assert loaded.rx.position == (1, 2, 3) and gbsm.load_scenario(loaded) is loaded
    with pytest.raises(dataclasses.FrozenInstanceError):
        loaded.rx.position = (0, 0, 0)


@settings(max_examples=250)
@given(mutated(json.loads(encode(everything(noise={"snr_db": 10})))))
def test_a_changed_scenario_is_refused_or_streams(description):
    untouched = copy.deepcopy(description)
    try:
        loaded = gbsm.load_scenario(description)
        channel = gbsm.Channel(loaded, 1e6)
    except gbsm.ScenarioError as error:
        assert "\n" not in str(error)
    else:
        assert abs(channel.paths().gains).max(initial=0) < float("inf")
    assert repr(description) == repr(untouched)


@given(
    st.binary(max_size=60)
    | st.text("[]{}:,-&*!|>'\"%@ \n\tax1.<?", max_size=40)
    | JSON.map(json.dumps)
)
def test_arbitrary_content_is_refused_cleanly(tmp_path, content):
    with pytest.raises(gbsm.ScenarioError):
        load(tmp_path, content)


def test_the_schema_accepts_what_the_reader_does_and_finds_mistakes():
    schema = Section(gbsm.Scenario).schema()
    validator = jsonschema.Draft7Validator(schema)
    validator.check_schema(schema)
    for document in [
        json.loads(encode(everything())),
        *map(read_document, gbsm.shipped_scenarios()),
    ]:
        validator.validate(document)
    for mistake in (
        {"carier": 1},
        {"carrier_frequency": 3.5},
        {"carrier_frequency": "3 m"},
        {"environment": "urban"},
    ):
        assert not validator.is_valid(scenario() | mistake)


def test_metres_with_a_capital_prefix_are_not_guessed_in_silence(caplog):
    def height(text):
        return gbsm.load_scenario(scenario(tx={"position": [0, 0, text]})).tx.position[2]

    assert (height("36 Mm"), height("36 mm"), height("36 KM")) == (36e6, 0.036, 36e3)
    assert not caplog.messages
    assert height("36 MM") == 0.036 and "'36 MM' is read as millimetres" in caplog.text


def keys_in(schema):
    yield from schema.get("properties", {}).items()
    inner = [*schema.get("properties", {}).values(), *schema.get("anyOf", [])]
    for each in [*inner, schema.get("items"), schema.get("additionalProperties")]:
        if isinstance(each, dict):
            yield from keys_in(each)


def test_every_key_in_the_schemas_says_what_it_means():
    keys = list(keys_in(Section(BridgeConfig).schema()))  # which holds a scenario's too
    meanings = [(name, key.get("description", "").split("The unit is")[0]) for name, key in keys]
    assert {name for name, meaning in meanings if len(meaning.split()) < 4} == set()
    assert ("depth", "The terminal's distance behind the building's outer wall. ") in meanings


def test_a_missing_key_is_explained():
    with pytest.raises(gbsm.ScenarioError, match=r"distance: .* the bounce from its terminal$"):
        gbsm.load_scenario(scenario(clusters=[{"arrival": {"azimuth": 0}}]))


def test_json_may_have_the_comments_and_the_schema_that_editors_allow(tmp_path):
    keys = {"$schema": "scenario.schema.json", "description": "a // b", "environment": "EVA70"}
    jsonschema.validate(keys, Section(gbsm.Scenario).schema())
    text = json.dumps(keys, indent=2).replace("\n", "\n  // a note: here\n")
    (tmp_path / "a.json").write_text(f"// saved today\n{text}")
    loaded = gbsm.load_scenario(tmp_path / "a.json")
    assert (loaded.description, loaded.environment.max_doppler) == ("a // b", 70)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("```yaml\ngain_db: 1\n```", "line 1 is not valid YAML: remove the ``` marks"),
        ("gain_db:1\ndelay: absolute", "colon and space after the key above"),
        ("gain_db: 1\n  delay: absolute", "the line is 'delay: absolute'"),
        ("rx:\n    velocity: [1, 0, 0]\n  inside: car", "line 3 is not valid YAML: it is not inde"),
        ("rx:\n  velocity: [1, 0, 0\ngain_db: 1", "bracket that opens on line 2 is not closed"),
        ("environment: awgn\nsnapshot_rate: 1 000", "as one plain number, got '1 000'"),
    ],
)
def test_a_typing_slip_is_named_in_plain_words(tmp_path, text, words):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(gbsm.ScenarioError) as error:
        gbsm.load_scenario(tmp_path / "a.yaml")
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"noise": 20}, "the keys are snr_db, figure_db"),
        ({"environment": "Rician"}, "{name: rayleigh, k_factor_db: 6}"),
        ({"cfo": 100}, "tx.clock.carrier_offset"),
        ({"scattering": {"concentration": 9, "ray_count": 5}}, "rays: vmf; write that beside it"),
        ({"rx": {"velocity": 30}}, "write its 3 values in square brackets"),
        ({"rx": {"array": {"rows": 2, "columns": 2}}}, "it needs type: upa"),
    ],
)
def test_a_newcomers_guess_gets_its_cure(keys, cure):
    with pytest.raises(gbsm.ScenarioError) as error:
        gbsm.load_scenario(scenario() | keys)
    assert cure in str(error.value)


def test_rician_as_a_whole_scenario_leads_to_rayleigh():
    with pytest.raises(gbsm.ScenarioError, match="rayleigh, which becomes Rician"):
        gbsm.load_scenario("rician")


def test_a_beam_may_be_its_azimuth_alone():
    def loaded(beams):
        return gbsm.load_scenario(scenario(tx={"array": {"elements": 4, "beams": beams}}))

    assert loaded([-30, "0 deg"]) == loaded([{"azimuth": -30}, {}])
