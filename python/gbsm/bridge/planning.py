"""The plan of the network that a bridge's configuration asks for, with its levels."""

import math
from dataclasses import replace

from gbsm.bridge.config import BridgeConfig
from gbsm.cell import planned_cell, warn_if_all_static
from gbsm.network import warn_of_close_carriers
from gbsm.runtime.plan import Plan, network_plan
from gbsm.runtime.world import World
from gbsm.scenario.noise import Noise


def plan_for(config: BridgeConfig) -> Plan:
    """That of a `Cell` or a `Network`, with each direction's own keys and the output level."""
    scenario = config.scenario
    if config.base:
        ues = {ue.name: ue.terminal for ue in config.ues}
        uplink = config.uplink_frequency or scenario.carrier_frequency
        plan = planned_cell(scenario, ues, config.seed, config.directions, uplink, config.path_loss)
    else:
        receivers = [name for name, radio in config.all_radios.items() if radio.rx]
        plan = network_plan(scenario, config.seed, receivers)
        warn_of_close_carriers(scenario, config.sample_rate)
    if not config.replay:
        warn_if_all_static(plan)

    plan = _with_noise(plan, config)
    lifts_db = {True: 0.0, False: 0.0}
    if config.output_level_db is not None:
        plan = replace(plan, input_power=1.0)
        lifts_db = _lifts_db(plan, config)
    nodes = {}
    for name, node in plan.nodes.items():
        is_base = config.is_base(name)
        gain_db = (config.uplink if is_base else config.downlink).gain_db
        output_db = gain_db + (config.output_level_db or 0.0)
        nodes[name] = replace(node, output_db=output_db, channel_db=lifts_db[is_base])
    return replace(plan, nodes=nodes)


def _with_noise(plan: Plan, config: BridgeConfig) -> Plan:
    """A direction's noise takes the place of the scenario's, but not of a node's own."""
    nodes, described = dict(plan.nodes), config.scenario.nodes
    for name, node in plan.nodes.items():
        noise = (config.uplink if config.is_base(name) else config.downlink).noise
        if noise is not None and not (described and described[name].noise):
            nodes[name] = replace(node, noise=noise if isinstance(noise, Noise) else None)
    return replace(plan, nodes=nodes)


def _lifts_db(plan: Plan, config: BridgeConfig) -> dict[bool, float]:
    """The gains that bring the highest output at time zero to a power of 1, for inputs of 1.

    The base stations have one gain, under True, and all other nodes have another. So the levels
    within a direction keep their ratios, and follow the distances from then on.
    """
    world, highest = World(plan, config.sample_rate), {True: 0.0, False: 0.0}
    radios = config.all_radios
    for name in plan.receivers:
        senders = [each for each in world.senders(name) if each in radios and radios[each].tx]
        power = sum(world.direction(sender, name).mean_power(0.0) for sender in senders)
        if power and radios[name].rx:
            power += world.nodes[name].noise.power(0.0, 1.0)
            highest[config.is_base(name)] = max(highest[config.is_base(name)], power)
    return {is_base: -10 * math.log10(power or 1.0) for is_base, power in highest.items()}
