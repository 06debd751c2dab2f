"""This module speaks to older peers: what they lack is named, and what they would refuse is left out."""

import math
from dataclasses import replace

import numpy as np

from channel.medium import Reception

from ...base.errors import PeerError
from ...decoder.decoder_config import CLEARED, PAPER
from ...options.definitions import SINCE_0_3, options_changed_in
from ...options.link_config import LinkConfig
from ...options.timing import fill_seconds
from ...protocol.messages import Grant, Header, RepairRequest
from ...protocol.payloads import PAYLOADS
from .packed_signals import Samples, Symbols
from .packing import LARGEST_FLOAT
from .session_messages import Accept, Offer, Reply, Report


def require_version_for(offer: Offer, version: int, peer: str) -> None:
    """Refuse a peer whose protocol version lacks something that the offer needs.

    An older version would ignore the keys that it does not know, and decode noise.
    """
    needs = {option.flag: option.since for option in options_changed_in(offer.code, offer.stream)}
    if PAYLOADS[offer.payload].is_packets:
        needs["packets (udp:// and tun://)"] = SINCE_0_3
    if offer.emulated_round_trip is not None:
        needs["--round-trip"] = SINCE_0_3
    lacking = [feature for feature, since in needs.items() if version < since.wire_version]
    if lacking:
        raise PeerError(f"{peer} speaks protocol version {version}, which lacks {' and '.join(lacking)}: upgrade it")


def for_version(message: object, version: int) -> object:
    if version < 4:
        message = _for_version_3(message)
    if version < 3:
        message = _for_version_2(message)
    if version < 2:
        message = _for_version_1(message)
    return message


def in_todays_terms(accept: Accept, version: int) -> Accept:
    """Translate an older receiver's settings, in which `paper` means `cleared`."""
    if version < 4 and accept.config.decoder.schedule == PAPER:
        return _with_schedule(accept, CLEARED)
    return accept


def _with_schedule(accept: Accept, schedule: str) -> Accept:
    decoder = replace(accept.config.decoder, schedule=schedule)
    return replace(accept, config=replace(accept.config, decoder=decoder))


def _for_version_3(message: object) -> object:
    """Translate a message for version 3.

    That knew less of each packet, had one limit for every number, and said `paper` for `cleared`.
    """
    match message:
        case Symbols(header) | Samples(header) if header.packets is not None:
            return message._replace(header=header._replace(packets=header.packets._replace(sizes=())))
        case Reply():
            return message._replace(offered_at=None)
        case Offer():
            return replace(message, reports_packets=False)
        case Accept(config) if config.decoder.schedule == CLEARED:
            return _with_schedule(message, PAPER)
        case Report(tally) if tally.esn0_sum > LARGEST_FLOAT:
            return replace(message, tally=replace(tally, esn0_sum=LARGEST_FLOAT))
    return message


def _for_version_2(message: object) -> object:
    """Translate a message for version 2.

    There nothing had a time on the timeline, and a deadline had to hold a whole round trip.
    """
    match message:
        case Grant():
            return message._replace(until=None)
        case RepairRequest():
            return message._replace(start=None)
        case Symbols() | Samples():
            return message._replace(start=None, header=message.header._replace(offered=None))
        case Accept(config) if config.recovery.feedback_delay or config.recovery.feedback_delay_s:
            recovery = replace(config.recovery, deadline=None, deadline_s=None)
            return message if _suits_version_2(config) else replace(message, config=replace(config, recovery=recovery))
    return message


def _for_version_1(message: object) -> object:
    """Translate a report for version 1, which divides both the flips and the information by `symbols_heard`."""
    if not isinstance(message, Report):
        return message
    tally = message.tally
    information = (tally.capacity or 0.0) * tally.coded_bits_heard
    return replace(message, tally=replace(tally, symbols_heard=tally.coded_bits_heard, information=information))


def _suits_version_2(config: LinkConfig) -> bool:
    timing = config.timing()
    length = config.stream.shortest_transmission(config.code.block_size)
    blocks = config.decoder.window + math.ceil(timing.return_flight.at(length) / length)
    fill = fill_seconds(config.code, config.stream, checked=False) * (config.channel.symbol_rate or 0)
    return timing.deadline is None or timing.deadline.at(length) >= blocks * max(length, fill)


def one_noise_level_each(reception: Reception[Header]) -> Reception[Header]:
    """Give each transmission its mean noise level, for version 1.

    The samples are weighted so that their LLRs stay right.
    """
    if not reception.changes:
        return reception
    precision = 1 / reception.sample_variances()
    mean = precision.mean(axis=1, keepdims=True)
    samples = (reception.samples * precision / mean).astype(np.float32)
    return replace(reception, samples=samples, variances=(1 / mean[:, 0]).tolist(), changes=())
