"""transceiver demo"""

import argparse
from contextlib import ExitStack
from typing import Any

from channel import shannon_limit_ebn0_db

from ...link.memory import MemoryLink
from ...link.payloads.choice import open_sink, open_source
from ...options.channel_options import SNR_OPTIONS
from ...options.link_config import LinkConfig, for_real_data, pick, with_files_read
from ...options.parsers import REALTIME, packets_in
from ...protocol.config import StreamConfig
from ..arguments import link_options
from ..display import Display
from ..keys import link_bindings
from ..recorder import recorder_for
from ..row_files import TimelineWriter
from ..watching import BLOCKS_PER_S, with_room_to_extend

_SHOW_MARGIN_DB = 0.275  # above the Shannon limit: near enough to the threshold that recovery is soon needed


def _for_show(options: dict[str, Any]) -> dict[str, Any]:
    defaults: dict[str, Any] = {}
    stream = pick(StreamConfig, options)
    is_bpsk = stream.modulation == StreamConfig.modulation  # the margin is that of BPSK's waterfall
    if (rate := stream.fixed_rate) and is_bpsk and not options.keys() & SNR_OPTIONS:
        defaults["ebn0"] = round(shannon_limit_ebn0_db(float(rate)) + _SHOW_MARGIN_DB, 2)
    return with_room_to_extend(defaults | options)


def _usual_pace(options: dict[str, Any], *, has_input: bool) -> float | str:
    """A run with no end is there to be watched."""
    if has_input or options.keys() & {"blocks", "bitrate"} or LinkConfig.from_options(**options).timed_log_seconds:
        return 0
    return REALTIME if "symbol_rate" in options else BLOCKS_PER_S


def demo(arguments: argparse.Namespace) -> None:
    options, pace = with_files_read(link_options(arguments)), arguments.pace
    if arguments.input:
        options = for_real_data(options)
    if pace is None and not packets_in(arguments.input):
        pace = _usual_pace(options, has_input=bool(arguments.input))
    # A link at its real speed is being measured, so it is the same link as without the pace.
    config = LinkConfig.from_options(**(_for_show(options) if pace and pace != REALTIME else options))

    with ExitStack() as stack:
        link = MemoryLink(
            config,
            input=(source := open_source(stack, arguments.input, arguments.queue)),
            output=open_sink(stack, arguments.output, source),
            pace=pace,
            drafts=not arguments.lockstep,
            write_rows=TimelineWriter(arguments.outlets, arguments.timeline).new_session(),
        )
        display = Display(arguments)
        recorder = stack.enter_context(recorder_for(arguments.record, link.monitor))

        async def run() -> None:
            async with display.watch(link.monitor, link_bindings(link, fixed_mode=recorder is not None)):
                await link.run(recorder)

        display.run(run)
