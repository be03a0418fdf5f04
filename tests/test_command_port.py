"""Long messages on a block's `command` port."""

import threading

import pmt
from gnuradio import blocks, gbsm, gr

from support import scenario, wait_until


def test_a_long_route_is_read_off_the_blocks_thread_and_replies_keep_their_order():
    graph, replies = gr.top_block(), blocks.message_debug()
    block = gbsm.channel(scenario(), 1e4)
    source, throttle = blocks.null_source(8), blocks.throttle(8, 1e4)
    graph.connect(source, throttle, block, blocks.null_sink(8))
    graph.msg_connect(block, "reply", replies, "store")

    threads, command = [], block.command

    def noting(request):
        threads.append(threading.current_thread().name)
        return command(request)

    block.command = noting
    route = [{"time": t, "position": (t, 0, 0)} for t in range(1, 301)]
    requests = [
        {"cmd": "get_state"},
        {"cmd": "follow_waypoints", "node": "rx", "waypoints": route, "at": 900},
        {"cmd": "get_state"},
    ]
    graph.start()
    try:
        for request in requests:
            block._post(pmt.intern("command"), pmt.to_pmt(request))
        wait_until(lambda: replies.num_messages() == 3)
    finally:
        graph.stop()
        graph.wait()
    before, taken, after = (pmt.to_python(replies.get_message(index)) for index in range(3))
    assert (before["pending_commands"], taken["applied_at"], after["pending_commands"]) == (
        0,
        900,
        1,
    )
    assert [name.startswith("gbsm-commands") for name in threads[:2]] == [False, True]
    assert not any(each.name.startswith("gbsm-commands") for each in threading.enumerate())
