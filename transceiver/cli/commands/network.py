"""transceiver tx, rx and channel"""

import argparse
import os
from contextlib import ExitStack
from functools import partial
from typing import Any

import trio

from ...base.errors import require, require_within
from ...base.log import log
from ...code.config import Code
from ...files.text import read_text
from ...link.pace import Pace
from ...link.payloads.choice import open_port, open_source, payload_of, require_fit_for
from ...link.payloads.destination import Destination
from ...link.payloads.port import Port
from ...link.tcp.dialer import dial
from ...link.tcp.handshake import Terms, key_from
from ...link.tcp.listener import Listener
from ...link.tcp.receiving import Station
from ...link.tcp.relay import Relay
from ...link.tcp.sending import transmit
from ...link.warm_up import warm_up_encoder
from ...options.channel_options import CHANNEL_OPTIONS, channel_from_options, with_log_read
from ...options.code_options import code_from_options
from ...options.link_config import LinkConfig, pick
from ...options.parsers import Seconds, packets_in
from ...protocol.config import AUTO, TIMES, RecoveryConfig, StreamConfig
from ..arguments import link_options
from ..command_options import PASSPHRASE_VARIABLE
from ..display import Display
from ..process.loop import run_task
from ..recorder import recorder_for
from ..row_files import TimelineWriter

_MAX_PASSPHRASE_BYTES = 4096


def _terms(arguments: argparse.Namespace) -> Terms:
    passphrase, origin = os.environ.get(PASSPHRASE_VARIABLE), PASSPHRASE_VARIABLE
    if arguments.passphrase_file:
        passphrase, origin = read_text(arguments.passphrase_file, _MAX_PASSPHRASE_BYTES), arguments.passphrase_file
    require(passphrase is None or bool(passphrase.strip()), f"the passphrase in {origin} is empty")
    require_within("wait", getattr(arguments, "wait", 0), 0, 86_400)
    return Terms(timeout_s=arguments.timeout, key=None if passphrase is None else key_from(passphrase.strip()))


def tx(arguments: argparse.Namespace) -> None:
    options, terms = link_options(arguments), _terms(arguments)
    code, stream = code_from_options(options), pick(StreamConfig, options)
    with ExitStack() as stack:
        input = open_source(stack, arguments.input, arguments.queue)
        require_fit_for(payload_of(input), code, stream)
        display = Display(arguments)

        async def run() -> None:
            await trio.to_thread.run_sync(warm_up_encoder, code, abandon_on_cancel=True)
            async with dial(arguments.connect, terms, arguments.wait) as pair:
                await transmit(pair, code, stream, input, display.watch, display.interval_s)

        display.run(run)


def _check_before_listening(options: dict[str, Any], pace: float | str | None) -> None:
    """Refuse bad options now. A margin and times in seconds must wait for the transmitter's options, or a relay's."""
    timed = [name for name in TIMES if isinstance(options.get(name), Seconds)]
    may_have_relay = not options.keys() & set(CHANNEL_OPTIONS)
    require(not timed or may_have_relay or "symbol_rate" in options, "a time in seconds needs --symbol-rate")
    RecoveryConfig(margin=options.get("margin"))
    known = options.keys() - {"margin", *(TIMES if timed else ())}
    Pace(pace, LinkConfig.from_options(**{name: options[name] for name in known}).channel.symbol_rate)


def rx(arguments: argparse.Namespace) -> None:
    options, terms = with_log_read(link_options(arguments)), _terms(arguments)
    _check_before_listening(options, arguments.pace)
    if packets_in(arguments.output):
        with open_port(arguments.output) as port:
            _serve(arguments, options, terms, port)
    else:
        _serve(arguments, options, terms, None if arguments.output is None else Destination(arguments.output))


def _serve(
    arguments: argparse.Namespace, options: dict[str, Any], terms: Terms, destination: Destination | Port | None
) -> None:
    display = Display(arguments)
    station = Station(
        options=options,
        watch=display.watch,
        output=destination,
        drafts=not arguments.lockstep,
        automatic_delay=options.get("feedback_delay") == AUTO,
        pace=arguments.pace,
        record=partial(recorder_for, arguments.record),
        new_row_writer=TimelineWriter(arguments.outlets, arguments.timeline).new_session,
    )
    # The reader of standard output needs its end of file, and could not tell one transfer from the next.
    once = arguments.once or (isinstance(destination, Destination) and destination.is_stream)
    if arguments.record and not once:
        log.warning("recording_will_be_replaced", reason="each transmitter's recording replaces the last: add --once")
    display.run(lambda: Listener(terms, station.receive, once=once).serve(arguments.listen))


def channel(arguments: argparse.Namespace) -> None:
    options, terms = with_log_read(link_options(arguments)), _terms(arguments)
    Pace(arguments.pace, channel_from_options(Code(), StreamConfig(), options).symbol_rate)
    require(arguments.listen != arguments.connect, "--listen and --connect are the same address")
    relay = Relay(options=options, receiver=arguments.connect, terms=terms, wait_s=arguments.wait, pace=arguments.pace)
    serve = partial(Listener(terms, relay.forward, once=arguments.once).serve, arguments.listen)
    run_task(serve, trio.CancelScope(), arguments.interrupts, arguments.outlets)
