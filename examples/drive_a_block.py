"""Drives the receiver of a running channel around a city block, with every turn timed in advance.

Start steered_2x2.grc first, or any emulator with a control address:

    python3 drive_a_block.py [ADDRESS]
"""

import sys

import gbsm

SPEED, STRAIGHT, CORNER = 12.0, 5.0, 2.0  # m/s, s, s

with gbsm.Client(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555") as client:
    start = client.state()["time"] + 0.5
    commands = []
    for side in range(4):
        at = start + side * (STRAIGHT + CORNER)
        move = {"cmd": "set_trajectory", "node": "rx"}
        commands.append(move | {"at": at, "speed": SPEED, "azimuth": 90 * side})
        commands.append(move | {"at": at + STRAIGHT, "azimuth_rate": 90 / CORNER})
    stop = start + 4 * (STRAIGHT + CORNER)
    commands.append({"cmd": "set_trajectory", "node": "rx", "at": stop, "acceleration": -4})
    print(f"The drive starts at channel time {client.batch(commands)['applied_at']:.3f} s")
