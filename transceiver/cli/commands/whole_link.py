"""This module runs `transceiver demo`."""

from contextlib import ExitStack
from typing import Any

import trio

from ...link.channel_controls import ChannelControls
from ...link.memory_link import MemoryLink
from ...link.nursery import open_nursery
from ...link.payloads.endpoints import open_sink, open_source
from ...measure.status import Phase
from ...options.channel_options import CHANNEL_OPTIONS
from ...options.link_config import LinkConfig, for_real_data, with_files_read
from ...options.parsers import REALTIME, packets_in
from ..context import Context
from ..control_script import ControlScript
from ..output.row_writers import TimelineWriter, keeping_records, packet_settings
from ..screens.display import Display
from ..screens.keys import channel_bindings, pause_binding, recovery_bindings, start_usual_fade
from .watching import BLOCKS_PER_S, with_room_to_extend

# A link that is watched, with no word about its channel, meets a fade now and then. In blocks:
_FIRST_FADE = 30
_BETWEEN_FADES = 120


async def _stage_fades(link: MemoryLink, channel: ChannelControls) -> None:
    while link.status.phase == Phase.COMPILING:  # noqa: ASYNC110
        await trio.sleep(0.1)
    stopwatch = link.controls.stopwatch
    due = stopwatch.now() + _FIRST_FADE * link.plan.block_seconds(0)
    while True:
        await stopwatch.sleep_until(due)
        start_usual_fade(channel)
        due += _BETWEEN_FADES * link.plan.block_seconds(0)


def _usual_pace(options: dict[str, Any], *, has_input: bool) -> float | str | None:
    """Return the pace of a run that was given none.

    A run with no end is slowed so that it can be watched, and any other waits only for its source.
    """
    if has_input or options.keys() & {"blocks", "bitrate"} or LinkConfig.from_options(**options).timed_log_seconds:
        return None
    return REALTIME if "symbol_rate" in options else BLOCKS_PER_S


def demo(context: Context) -> None:
    arguments = context.arguments
    options = with_files_read(context.link_options())
    if arguments.input:
        options = for_real_data(options)
    pace = arguments.pace
    if pace is None and not packets_in(arguments.input):
        pace = _usual_pace(options, has_input=bool(arguments.input))
    # A link at its real speed is being measured, so it is the same link as without the pace.
    is_for_show = bool(pace) and pace != REALTIME
    config = LinkConfig.from_options(**(with_room_to_extend(options) if is_for_show else options))
    is_staged = (
        is_for_show and not (arguments.input or arguments.control) and not options.keys() & {*CHANNEL_OPTIONS, "blocks"}
    )
    is_recorded = arguments.record is not None

    with ExitStack() as stack:
        source = open_source(stack, arguments.input, packet_settings(context))
        output = open_sink(stack, arguments.output, source)
        control = ControlScript(stack, arguments.control)
        # Drafts cross the channel ahead of their time, so a change would reach them late.
        lockstep = arguments.lockstep or is_recorded or control.is_given
        link = MemoryLink(config, input=source, output=output, pace=pace, lockstep=lockstep)
        channel = ChannelControls([link.channel])
        keys = [
            *channel_bindings(channel, config.stream),
            *recovery_bindings(link.controls, link.status, is_recorded=is_recorded),
            pause_binding([link.controls]),
        ]
        display = Display(context, control)
        records = keeping_records(link.receiving_end, TimelineWriter(context), arguments.record)

        async def run() -> None:
            async with records, display.watch(link.status, keys), open_nursery() as nursery:
                if is_staged and display.has_screen:
                    nursery.start_soon(_stage_fades, link, channel)
                with control.steering(channel):
                    await link.run()

        display.run(run)
