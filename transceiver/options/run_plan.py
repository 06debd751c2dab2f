"""This module says how one run will go.

It is decided once, from the options and the payload, and every part of the link reads it.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..base.errors import require, require_within
from ..protocol.limits import batch_blocks
from ..protocol.payloads import TEST, Payload
from ..protocol.timeline import Timing
from .link_config import LinkConfig
from .parsers import REALTIME
from .timing import fill_seconds

NEGLIGIBLE_ROUND_TRIP_S = 0.001  # below this the network is no part of the experiment


class Network(NamedTuple):
    """This is what a receiver has learned of its way to the transmitter."""

    round_trip_s: float
    can_be_always_on: bool  # the transmitter is new enough
    has_relay: bool  # which is then the channel
    is_relay_paced: bool
    is_relay_in_real_time: bool


class ReceiversChoices(NamedTuple):
    """These are the parts of a plan that the receiver has decided, as a transmitter or a relay is told them."""

    always_on: bool
    on_air_clock_alone: bool
    round_trip_s: float


@dataclass(frozen=True, kw_only=True)
class RunPlan:
    """A plan says how one run will go. Only `plan_run` makes one."""

    config: LinkConfig
    payload: Payload
    pace: float | str  # of the channel in this process: blocks a second, REALTIME, or 0 for as fast as it can
    is_real_time: bool  # by that pace, or by a relay's
    always_on: bool  # the transmitter never waits for its source, and sends padding instead
    on_air_clock_alone: bool  # a source with a bitrate does not wait for the wall clock
    drafts: bool  # the transmitter works ahead of the grants
    large_batches: bool
    frame_end: float  # from this block on, nothing is sent
    round_trip_s: float | None  # of the network, if there is one

    @cached_property
    def timing(self) -> Timing:
        return self.config.timing(real_data=self.payload.is_real_data)

    @property
    def batch(self) -> int:
        return batch_blocks(self.config.code.block_size, large=self.large_batches)

    @property
    def fill_s(self) -> float:
        """Return how long a source with a bitrate takes over a block, on the wall clock."""
        if self.on_air_clock_alone:
            return 0.0
        config = self.config
        return fill_seconds(config.code, config.stream, checked=config.is_checked(real_data=self.payload.is_real_data))

    @property
    def air_limit_s(self) -> float | None:
        """Return the air time at which the run ends, if any.

        Real data goes on past the end of a log, unless a duration was given.
        """
        if self.payload.is_real_data and not self.config.stream.duration:
            return None
        return self.config.air_limit_s

    @property
    def has_end(self) -> bool:
        """Return whether this is a run that ends by itself. Otherwise only the user can stop it."""
        ends_with_its_data = self.payload.is_real_data and not self.payload.is_packets
        return bool(ends_with_its_data or self.config.stream.blocks or self.config.stream.duration or self.air_limit_s)

    @property
    def is_held_up_by_network(self) -> bool:
        """Return whether a grant takes longer to come back as a block, over the network, than the timeline allows."""
        config = self.config
        length = config.stream.shortest_transmission(config.code.block_size)
        allowed = self.timing.forward_flight.at(length) + self.timing.return_flight.at(length) + length
        allowed_s = allowed / (config.channel.symbol_rate or math.inf)
        return (self.round_trip_s or 0) > max(allowed_s, NEGLIGIBLE_ROUND_TRIP_S)

    def block_seconds(self, symbols: int) -> float:
        """Return how long the pace takes over a first transmission of this length."""
        if isinstance(self.pace, str):
            return symbols / (self.config.channel.symbol_rate or 1)
        return 1 / self.pace if self.pace else 0.0


def pace_for(payload: Payload, pace: float | str | None, symbol_rate: float | None) -> float | str:
    """Check the value of --pace, and return the pace. Packets imply real time."""
    if payload.is_packets:
        require(symbol_rate is not None, "packets run in real time, so the channel needs a --symbol-rate")
        require(pace in (None, REALTIME), "packets run in real time: leave out --pace")
        return REALTIME
    if isinstance(pace, str):
        require(symbol_rate is not None, f"--pace {REALTIME} needs --symbol-rate")
    elif pace is not None:
        require_within("pace", pace, 0, 10**6)
    return pace or 0


def _can_be_foreseen(config: LinkConfig, payload: Payload) -> bool:
    """Return whether the transmitter can work ahead with drafts.

    A draft must be just what will be granted later, and at the same time.
    """
    if config.own_channel is not None:  # it must see only what goes on the air
        return False
    timing = config.timing(real_data=payload.is_real_data)
    if config.stream.fixed_rate is not None:
        return not timing.fill
    # Only the decoder's own results may change the length of a first transmission, and they must do so at once.
    return config.channel.is_steady and timing == Timing()


def plan_run(
    config: LinkConfig,
    payload: Payload = TEST,
    *,
    pace: float | str | None = None,
    lockstep: bool = False,
    in_memory: bool = False,
    network: Network | None = None,
    accepted: ReceiversChoices | None = None,
    is_replay: bool = False,
    frame_end: float = math.inf,
) -> RunPlan:
    """Decide how a run will go. With no keyword, its two ends take turns in one loop, as in a sweep.

    in_memory   the two ends are tasks in this process
    network     this is the receiver of a link over TCP
    accepted    this is the transmitter or the relay of such a link, which follows its receiver
    is_replay   the transmissions come from a recording, so there is neither a clock nor a transmitter
    lockstep    the user has forbidden drafts
    """
    has_relay = network is not None and network.has_relay
    own_pace = 0 if has_relay or is_replay else pace_for(payload, pace, config.channel.symbol_rate)
    is_real_time = own_pace == REALTIME
    always_on = is_real_time and payload.comes_and_goes
    on_air_clock_alone = pace == 0 and config.channel.symbol_rate is not None and not has_relay
    drafts = not (lockstep or own_pace or is_replay) and _can_be_foreseen(config, payload)
    round_trip_s = None
    if network is not None:
        is_real_time = is_real_time or network.is_relay_in_real_time
        always_on = is_real_time and payload.comes_and_goes and network.can_be_always_on
        drafts = drafts and network.round_trip_s < NEGLIGIBLE_ROUND_TRIP_S and not network.is_relay_paced
        round_trip_s = network.round_trip_s
    if accepted is not None:
        always_on, on_air_clock_alone, round_trip_s = accepted
    return RunPlan(
        config=config,
        payload=payload,
        pace=own_pace,
        is_real_time=is_real_time,
        always_on=always_on,
        on_air_clock_alone=on_air_clock_alone,
        drafts=drafts,
        large_batches=in_memory and drafts and config.stream.fixed_rate is not None,  # `auto` has too few drafts
        frame_end=frame_end,
        round_trip_s=round_trip_s,
    )
