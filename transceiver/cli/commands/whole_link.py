"""transceiver demo"""

from contextlib import ExitStack
from typing import Any

from channel import shannon_limit_ebn0_db

from ...link.memory_link import MemoryLink
from ...link.payloads.endpoints import open_sink, open_source
from ...options.channel_options import SNR_OPTIONS
from ...options.link_config import LinkConfig, for_real_data, pick, with_files_read
from ...options.parsers import REALTIME, packets_in
from ...protocol.stream_config import StreamConfig
from ..context import Context
from ..display import Display
from ..keys import link_bindings
from ..row_writers import TimelineWriter, keeping_records, packet_settings
from ..watching import BLOCKS_PER_S, with_room_to_extend

_SHOW_MARGIN_DB = 0.275  # above the Shannon limit: near enough to the threshold that recovery is soon needed


def _for_show(options: dict[str, Any]) -> dict[str, Any]:
    defaults: dict[str, Any] = {}
    stream = pick(StreamConfig, options)
    is_bpsk = stream.modulation == StreamConfig.modulation  # the margin is that of BPSK's waterfall
    rate = stream.fixed_rate
    if rate and is_bpsk and not options.keys() & SNR_OPTIONS:
        defaults["ebn0"] = round(shannon_limit_ebn0_db(float(rate)) + _SHOW_MARGIN_DB, 2)
    return with_room_to_extend(defaults | options)


def _usual_pace(options: dict[str, Any], *, has_input: bool) -> float | str | None:
    """A run with no end is there to be watched. Any other waits only for its source."""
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
    config = LinkConfig.from_options(**(_for_show(options) if pace and pace != REALTIME else options))
    is_recorded = arguments.record is not None

    with ExitStack() as stack:
        source = open_source(stack, arguments.input, packet_settings(context))
        output = open_sink(stack, arguments.output, source)
        link = MemoryLink(config, input=source, output=output, pace=pace, lockstep=arguments.lockstep or is_recorded)
        display = Display(context)
        records = keeping_records(link.receiving_end, TimelineWriter(context), arguments.record)

        async def run() -> None:
            async with records, display.watch(link.status, link_bindings(link, fixed_mode=is_recorded)):
                await link.run()

        display.run(run)
