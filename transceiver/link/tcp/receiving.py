"""The receiver's side of a session, with the channel in the same process unless a relay has been it."""

import contextlib
from collections import deque
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import asdict, dataclass
from typing import Any

import trio

from ...base.errors import require
from ...base.log import log
from ...files.writing import Output
from ...measure.tally import Tally
from ...options.channel_options import CHANNEL_OPTIONS
from ...options.link_config import LinkConfig, for_real_data
from ...options.run_plan import Network, RunPlan, plan_run
from ...protocol.payloads import PAYLOADS, Payload
from ...protocol.stream_config import AUTO
from ..air import Air
from ..controls import Controls
from ..nursery import open_nursery
from ..payloads.destination import Destination
from ..payloads.endpoints import require_fit_output, require_output_for
from ..payloads.port import Port
from ..receiving_end import ReceivingEnd
from ..tasks import TrioWire
from ..warm_up import warm_up
from .channel_tasks import be_the_channel, read_blocks, send_feedback
from .connection import PeerInterruptedError
from .dialer import Pair
from .packed_signals import Samples
from .round_trip import advised_delay, with_automatic_delay
from .session_messages import Accept, Offer, Reply, Report

Attendant = Callable[[ReceivingEnd], AbstractAsyncContextManager[object]]  # shows and logs a run while it is entered

_REPORT_INTERVAL_S = 0.1
_SECONDS_BEFORE_ADVICE = 1


@dataclass(frozen=True, kw_only=True)
class Station:
    """What a receiver brings to every session."""

    options: dict[str, Any]  # of the channel, the decoder and recovery
    attend: Attendant
    output: Destination | Port | None = None
    lockstep: bool = False
    pace: float | str | None = None

    async def receive(self, pair: Pair, offer: Offer) -> None:
        plan = self._plan_for(pair, offer)
        round_trip_s = plan.round_trip_s or 0.0
        log.info("transmitter_joined", payload=offer.payload, round_trip_ms=round(1000 * round_trip_s, 3))
        with contextlib.ExitStack() as stack:
            output = await self._open_output(stack, plan.payload)
            require_fit_output(plan, output)
            plan = await self._prepare(pair, plan)
            end = ReceivingEnd(plan, Controls(plan), output)
            await pair.feedback.send(
                Accept(plan.config, output is not None, round_trip_s, plan.always_on, plan.on_air_clock_alone)
            )
            try:
                async with self.attend(end):
                    await _Session(pair, offer, plan, end).run()
            except PeerInterruptedError:
                # Ctrl-C at the transmitter is how packets, or an endless test stream, end.
                if plan.has_end and not plan.payload.is_packets:
                    raise
            if isinstance(self.output, Destination) and isinstance(output, Output):
                self.output.note_verified(output)
        await pair.feedback.send(Report(end.status.tally(), end.status.view(), final=True))

    def _plan_for(self, pair: Pair, offer: Offer) -> RunPlan:
        network = Network(
            round_trip_s=pair.feedback.clock.round_trip_s + offer.round_trip_s,
            can_be_always_on=pair.feedback.version >= 3,
            has_relay=offer.channel is not None,
            is_relay_paced=offer.paced,
            is_relay_in_real_time=offer.real_time,
        )
        payload = PAYLOADS[offer.payload]
        return plan_run(
            self._config_for(offer, payload), payload, pace=self.pace, lockstep=self.lockstep, network=network
        )

    def _config_for(self, offer: Offer, payload: Payload) -> LinkConfig:
        options = {**self.options, **vars(offer.code), **asdict(offer.stream)}
        if payload.is_real_data:
            options = for_real_data(options)
        if offer.channel is None:
            return LinkConfig.from_options(**options)
        require(
            not (options.keys() & set(CHANNEL_OPTIONS) or self.pace),
            "the relay is the channel: give rx no channel options and no --pace",
        )
        if offer.emulated_round_trip is not None:
            require("round_trip" not in options, "the relay has a --round-trip already")
            options["round_trip"] = offer.emulated_round_trip
        return LinkConfig.from_options(offer.channel, **options)

    async def _open_output(self, stack: contextlib.ExitStack, payload: Payload) -> Output | Port | None:
        if self.output is None or not payload.is_real_data:
            return None
        if isinstance(self.output, Port):
            require_output_for(payload, self.output.payload)
            return self.output
        require_output_for(payload, None)
        return stack.enter_context(await trio.to_thread.run_sync(self.output.open, abandon_on_cancel=True))

    async def _prepare(self, pair: Pair, plan: RunPlan) -> RunPlan:
        """Compile, and settle `--feedback-delay auto`. Both take time, so the transmitter is watched meanwhile."""
        async with open_nursery() as nursery:
            nursery.start_soon(pair.feedback.watch)
            await trio.to_thread.run_sync(warm_up, plan.config, abandon_on_cancel=True)
            if self.options.get("feedback_delay") == AUTO:
                plan = await trio.to_thread.run_sync(with_automatic_delay, plan)
        return plan


class _Session:
    """Joins a receiving end to one transmitter. It owns the reports that have yet to be sent."""

    def __init__(self, pair: Pair, offer: Offer, plan: RunPlan, end: ReceivingEnd) -> None:
        self._pair = pair
        self._plan = plan
        self._end = end
        self._air = Air(plan, end.controls) if offer.channel is None else None
        self._reports: deque[Tally] = (
            deque()
        )  # in the order that they were taken, or the transmitter's clock would go back
        if offer.interval_s is not None and plan.config.channel.symbol_rate is not None:
            end.status.report_every(offer.interval_s, self._reports.append)

    async def run(self) -> None:
        pair = self._pair
        block_size = self._plan.config.code.block_size
        with TrioWire() as wire:
            async with open_nursery() as nursery:
                nursery.start_soon(pair.feedback.watch)
                nursery.start_soon(self._keep_reporting, wire)
                if self._air is None:
                    nursery.start_soon(send_feedback, pair, wire.feedback)
                    nursery.start_soon(read_blocks, pair, Samples, block_size, wire.put)
                else:
                    nursery.start_soon(be_the_channel, pair, self._air, block_size, wire.feedback, wire.put)
                await self._end.run(wire, self._reply, self._reports)
            await self._send_reports()
            self._advise(wire)

    async def _reply(self, packet: bytes) -> None:
        await self._pair.feedback.send(Reply(packet))

    async def _keep_reporting(self, wire: TrioWire) -> None:
        while True:
            await trio.sleep(_REPORT_INTERVAL_S)
            tally = self._end.status.tally()
            self._reports.append(tally)
            if tally.seconds > _SECONDS_BEFORE_ADVICE:
                self._advise(wire)
            await self._send_reports()

    async def _send_reports(self) -> None:
        while self._reports:
            await self._pair.feedback.send(Report(self._reports[0], self._end.status.view(), final=False))
            self._reports.popleft()  # not before: the send may be cancelled

    def _advise(self, wire: TrioWire) -> None:
        status = self._end.status
        if status.advised_delay is None:
            self._end.advise_delay(advised_delay(self._plan, status.tally(), wire.waited_s))
