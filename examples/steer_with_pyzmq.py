"""Steers a running emulator with nothing but pyzmq.

Start steered_2x2.grc first, or any emulator with a control address:

    python3 steer_with_pyzmq.py [ADDRESS]
"""

import sys

import zmq

socket: "zmq.Socket[bytes]" = zmq.Context().socket(zmq.REQ)
socket.rcvtimeo, socket.linger = 2000, 0
socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555")

for request in (
    {"cmd": "set_velocity", "node": "rx", "velocity": [0, 30, 0]},
    {"cmd": "get_state"},
):
    socket.send_json(request)
    print(socket.recv_json())
