"""Checks a configuration against this machine, and against the bridge that is running."""

import dataclasses
import os
from pathlib import Path
from typing import Any

from gbsm.bridge.addresses import check_can_bind
from gbsm.bridge.config import BridgeConfig
from gbsm.bridge.run import Run
from gbsm.control.security import check_exposure, check_server_keys
from gbsm.io.safe_files import opening_on_success
from gbsm.parsing.errors import Invalid, inside
from gbsm.scenario.loading import errors_in


def check(config: BridgeConfig) -> Run:
    """Raise for all that would stop a start, except a port in use. It opens no port and no log.

    Returns the run that would start.
    """
    _check_access(config)
    with errors_in(_source_of(config)):
        return Run(dataclasses.replace(config, log=""))


def checked_run(config: BridgeConfig) -> Run:
    """As `check`, but the run has its log. An older log is moved aside only if all is right."""
    _check_access(config)
    with errors_in(_source_of(config)), opening_on_success():
        return Run(config)


def _source_of(config: BridgeConfig) -> str:
    return str(config.source or "the bridge")


def _check_access(config: BridgeConfig) -> None:
    """Raise for keys, addresses or a log that the bridge cannot use on this machine."""
    check_exposure((config.control, config.telemetry), config.keys, config.insecure)
    if config.keys and (config.control or config.telemetry):
        check_server_keys(config.keys)
    with errors_in(_source_of(config)):
        for place, address in config.bound_addresses():
            with inside(place):
                check_can_bind(address)
        if (log := Path(config.log)).name and (log.is_dir() or not _is_writable(log)):
            raise Invalid(
                f"{log} cannot be written, since it is a folder, or its folder is missing or "
                "read-only",
                "log",
            )


def check_reload(running: BridgeConfig, new: BridgeConfig) -> None:
    """Raise Invalid if a configuration changes what stays as long as the bridge runs."""
    before, after = _fixed_keys(running), _fixed_keys(new)
    for name in before | after:
        if before.get(name) != after.get(name):
            raise Invalid(
                f"{name} cannot change while the bridge runs; undo that, or restart the bridge "
                "and all of its radios"
            )


def _is_writable(path: Path) -> bool:
    return os.access(path if path.exists() else path.parent, os.W_OK)


def _fixed_keys(config: BridgeConfig) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "the choice of `radios` or `base`": config.base is None,
        "the list of radios": set(config.all_radios),
    }
    for name, radio in config.all_radios.items():
        keys[f"the ports of {name}"] = radio.tx, radio.rx
        keys[f"`absent` for {name}"] = config.may_be_absent(name)
    names = ("control", "telemetry", "keys", "insecure")
    return keys | {f"`{name}`": getattr(config, name) for name in names}
