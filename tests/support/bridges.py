"""A bench on which a bridge runs between stand-in radios, over real sockets."""

import itertools
import json
import time

import gbsm
from gbsm.bridge.bridge import Bridge
from gbsm.bridge.config import load_config
from support import free_addresses, noise
from support.radios import Radio

RATE, COUNT, LATENCY = 1.92e6, 20_000, 15
SRSRAN_AMPLITUDE = 1000  # with its stock gains, the power is about a million


class Bench:
    """A bridge and its radios, run in turn by one thread."""

    def __init__(self, folder):
        self.path, self.bridge, self.radios = folder / "bridge.yaml", None, {}

    def configure(self, description, ues=None, **keys):
        loaded, ues = gbsm.load_scenario(description), ues or {"ue1": {}}
        counts = {"base": loaded.num_tx} | dict.fromkeys(ues, loaded.num_rx)
        self.ports = {
            name: {"tx": free_addresses(count), "rx": free_addresses(count)}
            for name, count in counts.items()
        }
        self.config = {"scenario": description, "sample_rate": RATE, "base": self.ports["base"]}
        self.config |= {
            "ues": [{"name": name} | self.ports[name] | own for name, own in ues.items()]
        } | keys
        self.path.write_text(json.dumps(self.config))

    def configure_network(self, description, names=None, own=None, **keys):
        """`names` are the nodes that have a radio, and `own` has some radios' own keys."""
        ports = {
            name: each.array.num_ports
            for name, each in gbsm.load_scenario(description).terminals.items()
        }
        self.ports = {
            name: {"tx": free_addresses(ports[name]), "rx": free_addresses(ports[name])}
            for name in names or ports
        }
        radios = {name: self.ports[name] | (own or {}).get(name, {}) for name in self.ports}
        self.config = {"scenario": description, "sample_rate": RATE, "radios": radios}
        self.edit(**keys)

    def edit(self, **keys):
        self.config |= keys
        self.path.write_text(json.dumps(self.config))

    def start_all(self, count=COUNT, **keys):
        self.start("bridge")
        return [self.start(name, count, **keys) for name in self.ports]

    def start(self, name, count=COUNT, signal=None, **keys):
        if name == "bridge":
            self.bridge = Bridge(load_config(self.path))
            return self.bridge
        if signal is None:
            ports, seed = len(self.ports[name]["tx"]), list(self.ports).index(name)
            signal = SRSRAN_AMPLITUDE * noise(ports, count, seed=seed)
        self.radios[name] = Radio(self.ports[name], signal, **keys)
        return self.radios[name]

    def kill(self, name):
        self.radios.pop(name).close()

    def run(self, until):
        deadline = time.monotonic() + 30
        while not until():
            assert time.monotonic() < deadline, self.bridge and self.bridge.awaited(True)
            if self.bridge:
                self.bridge.step(0.001)
            else:
                time.sleep(0.001)
            for radio in self.radios.values():
                radio.step()

    def idle(self, steps=30):
        turns = itertools.count()
        self.run(lambda: next(turns) == steps)

    def finish(self, count=COUNT):
        self.run(lambda: all(radio.count >= count for radio in self.radios.values()))
        self.idle()
