"""This module runs `transceiver tx`, `rx` and `channel`."""

import argparse
import contextlib
import os
from collections.abc import AsyncIterator
from contextlib import ExitStack
from functools import partial
from typing import Any

from ...base.errors import require, require_within
from ...base.log import log
from ...code.braided_code import Code
from ...files.text import read_text
from ...link.channel_controls import ChannelControls
from ...link.emulated_channel import EmulatedChannel
from ...link.payloads.destination import Destination
from ...link.payloads.endpoints import open_far_end, open_source, payload_of, require_fit_for
from ...link.receiving_end import ReceivingEnd
from ...link.tcp.handshake import ConnectionSettings, key_from
from ...link.tcp.listener import Listener
from ...link.tcp.receiving import ReceiverServer
from ...link.tcp.relay import Relay
from ...link.tcp.sending import TransmitterClient
from ...measure.status import Status
from ...options.channel_options import CHANNEL_OPTIONS, channel_from_options, with_log_read
from ...options.code_options import code_from_options
from ...options.link_config import LinkConfig, pick
from ...options.parsers import Seconds, packets_in
from ...options.run_plan import pace_for
from ...protocol.payloads import TEST
from ...protocol.recovery.recovery_config import TIMES, RecoveryConfig
from ...protocol.stream_config import StreamConfig
from ..context import Context
from ..control_script import ControlScript
from ..output.row_writers import TimelineWriter, keeping_records, packet_settings
from ..parsing.command_options import PASSPHRASE_VARIABLE
from ..screens.display import Display
from ..screens.keys import channel_bindings, recovery_bindings

_MAX_PASSPHRASE_BYTES = 4096


def _connection_settings(arguments: argparse.Namespace) -> ConnectionSettings:
    origin = arguments.passphrase_file or PASSPHRASE_VARIABLE
    passphrase = read_text(origin, _MAX_PASSPHRASE_BYTES) if arguments.passphrase_file else os.environ.get(origin)
    require(passphrase is None or bool(passphrase.strip()), f"the passphrase in {origin} is empty")
    require_within("wait", getattr(arguments, "wait", 0), 0, 86_400)
    return ConnectionSettings(
        timeout_s=arguments.timeout, key=None if passphrase is None else key_from(passphrase.strip())
    )


def tx(context: Context) -> None:
    options = context.link_options()
    settings = _connection_settings(context.arguments)
    code = code_from_options(options)
    stream = pick(StreamConfig, options)
    with ExitStack() as stack:
        input = open_source(stack, context.arguments.input, packet_settings(context))
        require_fit_for(payload_of(input), code, stream)
        display = Display(context)
        sender = TransmitterClient(
            code=code,
            stream=stream,
            input=input,
            watch=display.watch,
            interval_s=display.interval_s,
            preset=context.arguments.preset,
        )
        display.run(partial(sender.run, context.arguments.connect, settings, context.arguments.wait))


def _check_before_listening(options: dict[str, Any], pace: float | str | None) -> None:
    """Refuse bad options now. A margin and times in seconds must wait for the transmitter's options, or a relay's."""
    timed = [name for name in TIMES if isinstance(options.get(name), Seconds)]
    may_have_relay = not options.keys() & set(CHANNEL_OPTIONS)
    require(not timed or may_have_relay or "symbol_rate" in options, "a time in seconds needs --symbol-rate")
    RecoveryConfig(margin=options.get("margin"))
    known = options.keys() - {"margin", *(TIMES if timed else ())}
    config = LinkConfig.from_options(**{name: options[name] for name in known})
    pace_for(TEST, pace, config.channel.symbol_rate)


def rx(context: Context) -> None:
    arguments = context.arguments
    options = with_log_read(context.link_options())
    settings = _connection_settings(arguments)
    _check_before_listening(options, arguments.pace)
    with ExitStack() as stack:
        takes_packets = packets_in(arguments.output) is not None
        destination = None if takes_packets or arguments.output is None else Destination(arguments.output)
        packet_end = open_far_end(stack, arguments.output if takes_packets else None, packet_settings(context))
        control = ControlScript(stack, arguments.control)
        display = Display(context, control)
        timeline = TimelineWriter(context)

        @contextlib.asynccontextmanager
        async def observe(end: ReceivingEnd, emulated: EmulatedChannel | None) -> AsyncIterator[None]:
            channel = None if emulated is None else ChannelControls([emulated])
            keys = [] if channel is None else channel_bindings(channel, end.status.config.stream)
            keys += recovery_bindings(end.controls, end.status, is_recorded=arguments.record is not None)
            async with keeping_records(end, timeline, arguments.record), display.watch(end.status, keys):
                with control.steering(channel):
                    yield

        lockstep = arguments.lockstep or arguments.record is not None or control.is_given
        server = ReceiverServer(
            options=options,
            observe=observe,
            output=destination,
            packet_end=packet_end,
            lockstep=lockstep,
            pace=arguments.pace,
            has_own_preset=arguments.preset is not None,
        )
        # The reader of standard output needs its end of file, and could not tell one transfer from the next.
        once = arguments.once or (destination is not None and destination.is_stream)
        if arguments.record and not once:
            reason = "each transmitter's recording replaces the last: add --once"
            log.warning("recording_will_be_replaced", reason=reason)

        async def serve() -> None:
            async with packet_end.running():
                await Listener(settings, server.serve_session, once=once).serve(arguments.listen)

        display.run(serve)


def channel(context: Context) -> None:
    arguments = context.arguments
    options = with_log_read(context.link_options())
    settings = _connection_settings(arguments)
    pace_for(TEST, arguments.pace, channel_from_options(Code(), StreamConfig(), options).symbol_rate)  # refuse it now
    require(arguments.listen != arguments.connect, "--listen and --connect are the same address")
    with ExitStack() as stack:
        control = ControlScript(stack, arguments.control)
        display = Display(context, control, prints_figures=False)

        @contextlib.asynccontextmanager
        async def observe(status: Status, emulated: EmulatedChannel) -> AsyncIterator[None]:
            controls = ChannelControls([emulated])
            async with display.watch(status, channel_bindings(controls, status.config.stream)):
                with control.steering(controls):
                    yield

        relay = Relay(
            options=options,
            receiver=arguments.connect,
            settings=settings,
            wait_s=arguments.wait,
            pace=arguments.pace,
            observe=observe,
        )
        display.run(partial(Listener(settings, relay.forward, once=arguments.once).serve, arguments.listen))
