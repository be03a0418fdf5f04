"""The channel block's dialog, in GNU Radio Companion's own model of a flowgraph."""

import inspect

import pytest
import yaml
from gnuradio import gbsm as gr_gbsm
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

import gbsm
from gbsm.scenario.environment import ENVIRONMENTS
from support import ROOT, accept, urban

pytestmark = pytest.mark.xdist_group("dialog")


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        folder = tmp_path_factory.mktemp("grc")
        # Keep GRC's cache out of the user's home. Later releases take its place from the variable.
        cache = str(folder / "cache.json")
        patch.setattr("gnuradio.grc.core.Constants.CACHE_FILE", cache, raising=False)
        patch.setenv("GR_CACHE_PATH", str(folder))
        arguments = {"version": gr.version(), "prefs": gr.prefs()}
        if "install_prefix" in inspect.signature(Platform.Config).parameters:
            arguments["install_prefix"] = gr.prefix()
        found = Platform(**arguments)
        stock = next(path for path in found.config.block_paths if "share/gnuradio" in path)
        found.build_library([stock, str(ROOT / "grc")])
    return found


def opened(platform, folder, ports=1, kind="gbsm_channel", **parameters):
    """A saved flowgraph with every stream port of the block wired, as GRC opens it."""
    blocks = [
        ("samp_rate", "variable", {"value": "1e6"}),
        ("source", "blocks_null_source", {"num_outputs": str(ports)}),
        ("channel", kind, {name: str(value) for name, value in parameters.items()}),
        ("sink", "blocks_null_sink", {"num_inputs": str(ports)}),
    ]
    document = {
        "options": {"parameters": {"id": "trial", "generate_options": "no_gui"}, "states": {}},
        "blocks": [
            {"name": name, "id": kind, "parameters": own, "states": {"state": "enabled"}}
            for name, kind, own in blocks
        ],
        "connections": [
            [source, str(port), sink, str(port)]
            for source, sink in (("source", "channel"), ("channel", "sink"))
            for port in range(ports)
        ],
        "metadata": {"file_format": 1},
    }
    (folder / "trial.grc").write_text(yaml.dump(document))
    graph = platform.make_flow_graph()
    graph.grc_file_path = str(folder / "trial.grc")
    graph.import_data(document)
    return graph


def complaints(graph):
    graph.rewrite()
    graph.validate()
    return {
        block.name: " ".join(block.get_error_messages())
        for block in graph.blocks
        if not block.is_valid()
    }


def shown(graph):
    parameters = graph.get_block("channel").params
    return {name for name, parameter in parameters.items() if parameter.hide != "all"}


def built(graph):
    assert not complaints(graph)
    make = graph.get_block("channel").templates.render("make")
    return eval(make, {"gbsm": gr_gbsm, "samp_rate": 1e6})


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ("snr_db: 20", "city.yaml: snr_db: this key is in the wrong place"),
        ("noise: {snr_db: 20", "is not valid YAML"),
    ],
)
def test_a_mistake_in_a_file_names_itself_on_its_block(platform, tmp_path, mistake, words):
    good = yaml.dump(urban(30, 2, 2))
    (tmp_path / "city.yaml").write_text(good)
    running = opened(platform, tmp_path, 2, source="file", scenario="city.yaml")
    assert not complaints(running)

    (tmp_path / "city.yaml").write_text(good + mistake)
    reopened = opened(platform, tmp_path, 2, source="file", scenario="city.yaml")
    cell = opened(platform, tmp_path, 2, "gbsm_cell", scenario="city.yaml", ues={"a": {}})
    for graph in running, reopened, cell:
        found = complaints(graph)
        assert list(found) == ["channel"] and words in found["channel"]
        assert len(graph.connections) == 4

    (tmp_path / "city.yaml").write_text(good)
    assert not complaints(running) and not complaints(reopened)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"environment": "tdl-c", "delay_spread": 300}, "delay_spread: 300 s is above"),
        ({"environment": "tdl", "delays": [0]}, "a power for each of 1 delays"),
        ({"snr_db": 10, "input_power": 0}, "input_power: 0 is below"),
        ({"speed": -1}, "speed: -1 m/s is below"),
        ({"source": "file"}, "choose a scenario file"),
        ({"source": "file", "scenario": "missing.yaml"}, "No such file"),
    ],
)
def test_a_mistake_in_the_dialog_names_itself(platform, tmp_path, parameters, words):
    assert words in complaints(opened(platform, tmp_path, **parameters))["channel"]


OPTIONAL = {"max_doppler", "delay_spread", "correlation", "k_factor_db", "delays", "speed"}


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"environment": "eva"}, {"max_doppler", "correlation", "speed"}),
        ({"environment": "eva", "max_doppler": 70}, {"max_doppler", "correlation"}),
        ({"environment": "cdl-d"}, {"max_doppler", "delay_spread", "k_factor_db", "speed"}),
        ({"environment": "3gpp/uma-nlos", "max_doppler": 70}, {"delay_spread", "speed"}),
        ({"environment": "awgn"}, set()),
        ({"source": "file", "scenario": "urban-drive"}, set()),
    ],
)
def test_only_the_fields_that_apply_are_shown(platform, tmp_path, parameters, expected):
    graph = opened(platform, tmp_path, 2, num_tx=2, num_rx=2, **parameters)
    assert not complaints(graph)
    assert shown(graph) & OPTIONAL == expected and "snr_db" in shown(graph)


def test_the_fields_reach_the_channel_in_every_environment(platform, tmp_path):
    keys = {"max_doppler": 70, "delay_spread": 3e-7, "k_factor_db": 5, "correlation": "high"}
    graph = opened(platform, tmp_path, 2, num_tx=2, num_rx=2, snr_db=20, input_power=0.5, **keys)
    for name in set(ENVIRONMENTS) - {"empty", "recorded"}:
        graph.get_block("channel").params["environment"].set_value(name)
        block = built(graph)
        environment = block.emulator.scenario.environment
        assert environment.name == name
        assert {key: getattr(environment, key) for key in keys} == {
            key: value if key in shown(graph) else None for key, value in keys.items()
        }
        inputs = 1 if name == "awgn" else 2
        assert accept(block, "get_state")["noise_power"] == pytest.approx(inputs * 0.5 / 100)
        block.close()


def test_the_cell_has_an_snr_too(platform, tmp_path):
    keys = {"scenario": "EVA70", "ues": {"a": {}}, "snr_db": 20, "input_power": 0.5}
    block = built(opened(platform, tmp_path, 1, "gbsm_cell", **keys))
    assert accept(block, "get_state")["links"]["a"]["noise_power"] == pytest.approx(0.005)
    block.set_snr(10)
    assert accept(block, "get_state")["links"]["a"]["noise_power"] == pytest.approx(0.05)


def test_a_profiles_name_and_empty_fields_will_do(platform, tmp_path):
    graph = opened(platform, tmp_path, source="file", scenario="EVA70", snr_db="", input_power="")
    assert built(graph).emulator.scenario == gbsm.load_scenario("EVA70")


def labels(ports):
    return [port.name for port in ports if port.dtype == "complex"]


def test_a_networks_ports_bear_their_nodes_names_and_follow_the_dialog(platform, tmp_path):
    nodes = {"mast": {"role": "base", "array": {"elements": 2}}, "a": {}, "b": {}}
    (tmp_path / "net.yaml").write_text(yaml.dump({"environment": "awgn", "nodes": nodes}))
    graph = opened(platform, tmp_path, 4, "gbsm_network", scenario="net.yaml")
    block = graph.get_block("channel")
    assert not complaints(graph)
    assert labels(block.sinks) == labels(block.sources) == ["a", "b", "mast 0", "mast 1"]
    block.params["senders"].set_value("mast, b")
    block.params["receivers"].set_value("['b']")
    assert "channel" not in complaints(graph)
    assert (labels(block.sinks), labels(block.sources)) == (["mast 0", "mast 1", "b"], ["b"])


def test_the_fields_reach_the_network(platform, tmp_path):
    keys = {"senders": "car, north", "receivers": "south, car", "tx_gains_db": {"car": -3}}
    block = built(opened(platform, tmp_path, 2, "gbsm_network", speeds={"car": 4}, **keys))
    car = accept(block, "get_state")["nodes"]["car"]
    assert car["tx_gain_db"] == -3 and car["velocity"] == pytest.approx([0, 4, 0])
    assert (block.input("north"), block.output("south")) == ((block, 1), (block, 0))


@pytest.mark.parametrize(
    ("kind", "parameters", "words"),
    [
        ("network", {"senders": "nort"}, "senders: 'nort' is not known"),
        ("network", {"receivers": "car, car"}, "receivers: car is given twice"),
        ("network", {"link": "north>south"}, "link: south does not hear north"),
        ("network", {"speeds": {"car": -1}}, "speeds.car: -1 m/s is below"),
        ("network", {"headings": 90}, "headings: expected values by node"),
        ("network", {"scenario": "missing.yaml"}, "No such file"),
        ("channel", {"source": "file", "scenario": "two-cells"}, "use the GBSM Network block"),
        ("cell", {"scenario": "two-cells"}, "use the GBSM Network block"),
    ],
)
def test_a_mistake_about_a_network_names_itself(platform, tmp_path, kind, parameters, words):
    graph = opened(platform, tmp_path, 3, f"gbsm_{kind}", **parameters)
    assert words in complaints(graph)["channel"] and len(graph.connections) == 6
