"""What every block needs to live safely in GNU Radio's Python gateway."""

import ctypes
import inspect
import logging
import threading
from typing import Any

import numpy as np
from gnuradio import gr

from gbsm.common.arrays import Samples

logger = logging.getLogger("gbsm")

WORK_DONE = -1

# The C++ side does not own a Python block, and crashes if one is collected while connected.
_alive: set[object] = set()

_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_Memory: Any = ctypes.c_char * (2**31 - 1)


def keep_alive(block: object) -> None:
    _alive.add(block)


def gateway_is_known() -> bool:
    """Whether GNU Radio's private hooks are as SyncBlock expects. If not, they are left alone."""
    hook = getattr(gr.sync_block, "handle_general_work", None)
    names = ["self", "noutput_items", "ninput_items", "input_items", "output_items"]
    return (
        hook is not None
        and list(inspect.signature(hook).parameters) == names
        and hasattr(gr.sync_block, "handle_forecast")
        and "PyCapsule_GetPointer" in hook.__code__.co_names
    )


class SyncBlock(gr.sync_block):
    """A sync block of complex streams. It forwards no tags by itself."""

    def __init__(self, name: str, inputs: int, outputs: int) -> None:
        super().__init__(
            name=name, in_sig=[np.complex64] * inputs, out_sig=[np.complex64] * outputs
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._thread = threading.local()
        keep_alive(self)

    def start(self) -> bool:
        """Keep one Python thread state for the scheduler's thread, until it calls `stop`.

        The gateway would make and free one for each call, which maps and unmaps memory.
        """
        self._thread.state = ctypes.pythonapi.PyGILState_Ensure()
        return True

    def stop(self) -> bool:
        if (state := vars(self._thread).pop("state", None)) is not None:
            ctypes.pythonapi.PyGILState_Release(state)
        return True

    def close(self) -> None:
        """Let go of the block for good, once no flowgraph will run it again."""
        self.stop()
        _alive.discard(self)

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> None:
        raise NotImplementedError

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        try:
            self.process(input_items, output_items)
        except Exception:  # it would end this thread alone, and the flowgraph would hang
            logger.exception("%s stops", self.name())
            return WORK_DONE
        return len((output_items or input_items)[0])

    if gateway_is_known():

        def handle_forecast(self, _count: int, inputs: int) -> list[int]:
            """Say that any input will do, as `handle_general_work` takes what there is.

            Otherwise GNU Radio asks again for each halving of the count, and leaves samples over.
            """
            return [1] * inputs

        def handle_general_work(
            self, room: int, available: list[int], inputs: Any, outputs: Any
        ) -> int:
            """Call `work`, in place of the gateway's method of this name.

            That one defines a class for each port at each call. It is slow, and the garbage makes
            the collector pause the stream for milliseconds.
            """
            count = min([room, *available])
            done = self.work(_arrays(inputs, count), _arrays(outputs, count))
            if done > 0:
                self.gateway.consume_each(done)
            return done


def _arrays(capsules: Any, count: int) -> list[Samples]:
    return [
        np.frombuffer(_Memory.from_address(_pointer(each, None)), np.complex64, count)
        for each in capsules
    ]
