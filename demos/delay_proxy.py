"""A long-distance network on one machine: python demos/delay_proxy.py LISTEN_PORT TARGET_PORT ROUND_TRIP_MS

Both ports are on loopback. Ctrl-C stops it.
"""

import contextlib
import sys

import trio


async def delay(source, sink, seconds):
    send, receive = trio.open_memory_channel(4096)

    async def deliver():
        async for due, data in receive:
            await trio.sleep_until(due)
            await sink.send_all(data)
        await sink.send_eof()

    async with trio.open_nursery() as nursery, send:
        nursery.start_soon(deliver)
        async for data in source:
            await send.send((trio.current_time() + seconds, data))


async def serve(listen_port, target_port, round_trip_ms, task_status=trio.TASK_STATUS_IGNORED):
    async def forward(client):
        try:
            async with await trio.open_tcp_stream("127.0.0.1", target_port) as server, trio.open_nursery() as nursery:
                nursery.start_soon(delay, client, server, round_trip_ms / 2000)
                nursery.start_soon(delay, server, client, round_trip_ms / 2000)
        except* (OSError, trio.BrokenResourceError):
            pass  # one end has gone; closing tells the other

    await trio.serve_tcp(forward, listen_port, host="127.0.0.1", task_status=task_status)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        trio.run(serve, int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))
