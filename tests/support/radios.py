"""A stand-in for srsRAN's ZMQ radio."""

import itertools

import numpy as np
import zmq


class Radio:
    """It works in lock-step. Before it reads a stretch, it sends up to the end of that stretch.
    It never repeats a request.

    It never blocks: `step` does what can be done, so that one thread can run a whole cell.
    """

    def __init__(self, ports, signal, sizes=(1, 777, 31, 2048), ahead=0, request=b"\xff"):
        self.signal, self.sent, self.ahead = signal, np.zeros(len(ports["tx"]), int), ahead
        self.received = [[] for _ in ports["rx"]]
        self.frames = []  # sent in place of the next samples
        self._sizes = [itertools.cycle(sizes) for _ in ports["tx"]]
        self._request = request
        self._context = zmq.Context()
        self._tx = [self._context.socket(zmq.REP) for _ in ports["tx"]]
        self._rx = [self._context.socket(zmq.REQ) for _ in ports["rx"]]
        for socket, address in zip(self._tx, ports["tx"], strict=True):
            socket.bind(address)
        for socket, address in zip(self._rx, ports["rx"], strict=True):
            socket.reconnect_ivl = 10
            socket.connect(address)
            socket.send(request)

    @property
    def count(self):
        """Of the samples received on every antenna."""
        return min((sum(map(len, parts)) for parts in self.received), default=0)

    @property
    def samples(self):
        return np.array([np.concatenate(parts)[: self.count] for parts in self.received])

    def step(self):
        for port, socket in enumerate(self._tx):
            start = self.sent[port]
            if (
                start < self.signal.shape[1]
                and (start <= self.count + self.ahead or not self._rx)
                and socket.poll(0)
            ):
                assert socket.recv(), "srsRAN never answers an empty request"
                part = self.signal[
                    port, start : start + next(self._sizes[port]) * (not self.frames)
                ]
                socket.send(self.frames.pop(0) if self.frames else part.tobytes())
                self.sent[port] += len(part)
        for parts, socket in zip(self.received, self._rx, strict=True):
            if socket.poll(0):
                parts.append(np.frombuffer(socket.recv(), np.complex64))
                socket.send(self._request)

    def close(self):
        self._context.destroy(0)
