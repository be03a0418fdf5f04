"""What the blocks' definitions in grc/ call while a flowgraph is edited in GNU Radio Companion.

GRC gives a definition's expressions the parameters' values, but not the block itself. To keep the
block's wires and to put a message on it, these functions find it among their callers. If a later
GRC hides it, a mistake still fails the block's assertion.
"""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml
from gnuradio.gbsm._dialog import count_ports, simple_scenario
from gnuradio.gbsm._levels import node_requests
from gnuradio.gbsm._node_ports import NodePorts, read_link, wired_links

import gbsm
from gbsm.parsing.errors import Invalid
from gbsm.scenario.environment import kind_of, takes_key

Ues = Mapping[str, Mapping[str, Any]] | None


def applies(environment: str, key: str, max_doppler: object = None) -> bool:
    """Whether a field of the dialog has any effect in that environment."""
    if key not in ("carrier_frequency", "speed", "heading"):
        return takes_key(environment, key)
    kind = kind_of(environment)
    if kind == "tdl":
        return max_doppler is None and key != "heading"
    if kind == "cdl":
        return max_doppler is None or key == "heading"
    return kind != "awgn"


def port_count(side: str, end: str, scenario: str, ues: Ues = None) -> int:
    """The stream ports on the block's "input" or "output" side, which is the "tx" or "rx" end.

    While the scenario has a mistake, the block keeps as many as its wires need.
    """
    block = _edited_block()
    try:
        num_tx, num_rx = count_ports(_located(scenario, block), ues)
    except gbsm.ScenarioError:
        return _ports_for_wires(block, side)
    return num_rx if end == "rx" else num_tx


def node_port_count(side: str, scenario: str, nodes: str) -> int:
    """The stream ports of those nodes on the network block's "input" or "output" side.

    While there is a mistake, the block keeps as many as its wires need.
    """
    block = _edited_block()
    try:
        return len(NodePorts(gbsm.load_scenario(_located(scenario, block)), nodes, side))
    except (gbsm.ScenarioError, Invalid):
        return _ports_for_wires(block, side)


def network_is_right(scenario: str, senders: str, receivers: str, link: str, *by_node: Any) -> bool:
    """An assertion on the network block's dialog. `by_node` are the speeds, headings and gains.

    It also labels the ports by node. A definition cannot, and GRC draws them after this check.
    """

    def check() -> None:
        block = _edited_block()
        loaded = gbsm.load_scenario(_located(scenario, block))
        inputs = NodePorts(loaded, senders, "senders")
        outputs = NodePorts(loaded, receivers, "receivers")
        if block is not None:
            _label(block.sinks, inputs.labels)
            _label(block.sources, outputs.labels)
        wired_links(loaded, inputs, outputs)
        read_link(loaded, link, outputs)
        node_requests(loaded, *by_node)

    return _passes(check)


def file_is_right(scenario: str, ues: Ues = None) -> bool:
    """An assertion on a scenario's file or name."""
    return _passes(lambda: count_ports(_located(scenario, _edited_block()), ues))


def dialog_is_right(environment: str, *arguments: Any, **keys: Any) -> bool:
    """An assertion on the arguments of `simple_scenario`. Keys that do not apply are left out."""
    keys = {name: value for name, value in keys.items() if takes_key(environment, name)}
    return _passes(lambda: gbsm.load_scenario(simple_scenario(environment, *arguments, **keys)))


def noise_is_right(snr_db: object, input_power: object) -> bool:
    """An assertion on the dialog's noise."""
    snr_db = 0 if snr_db is None else snr_db
    return _passes(
        lambda: gbsm.load_scenario(
            {"environment": "awgn", "noise": {"snr_db": snr_db, "input_power": input_power}}
        )
    )


def _passes(check: Callable[[], object]) -> bool:
    """Run a check, and put its error on the block. GRC would only say "Assertion failed"."""
    try:
        check()
    except (gbsm.ScenarioError, Invalid) as error:
        if (block := _edited_block()) is None:
            return False
        block.add_error_message(str(error).removeprefix("scenario: "))
    return True


def _label(ports: list[Any], labels: list[str]) -> None:
    streams = [port for port in ports if port.dtype == "complex"]
    for port, label in zip(streams, labels, strict=False):
        port.name = label


def _edited_block() -> Any:
    """GRC's block whose expression is being evaluated, or None."""
    frame = inspect.currentframe()
    while frame:
        caller = frame.f_locals.get("self")
        if getattr(caller, "is_block", False) is True:
            return caller
        frame = frame.f_back
    return None


def _flowgraph_file(block: Any) -> Path | None:
    path = block and getattr(block.parent_flowgraph, "grc_file_path", "")
    return Path(path) if path else None


def _located(scenario: str, block: Any) -> str:
    """The scenario's name, or its file beside the flowgraph, which is where GRC will run it."""
    if not scenario:
        raise gbsm.ScenarioError("", "", "choose a scenario file, or give a name such as EVA70")
    flowgraph = _flowgraph_file(block)
    try:
        if flowgraph and (beside := flowgraph.parent / scenario).is_file():
            return str(beside)
    except OSError:  # reading the scenario will name the cause
        pass
    return scenario


def _ports_for_wires(block: Any, side: str) -> int:
    """The fewest stream ports that keep all the wires on one side."""
    return max(_wired_ports(block, side), default=0) + 1


def _wired_ports(block: Any, side: str) -> list[int]:
    """The numbers of the stream ports on one side that have a wire."""
    if block is None:
        return []
    wires = [wire.export_data() for wire in block.parent_flowgraph.connections]
    is_being_opened = not any(block.name in (wire[0], wire[2]) for wire in wires)
    if is_being_opened and (flowgraph := _flowgraph_file(block)):
        try:
            wires = yaml.safe_load(flowgraph.read_text("utf-8"))["connections"]
        except (OSError, ValueError, KeyError, TypeError, yaml.YAMLError):
            return []
    ends = [wire[2:4] if side == "input" else wire[:2] for wire in wires]
    return [int(port) for name, port in ends if name == block.name and str(port).isdigit()]
