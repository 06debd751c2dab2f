"""The options as a type checker sees them. docs/make_options.py writes this file."""

import os
from collections.abc import Iterable
from typing import SupportsFloat, TypedDict

from ..decoder.schedule_interface import Schedule
from ..protocol.recovery.policy import Policy

Number = SupportsFloat | str | None
Text = str | None
Path = str | os.PathLike[str] | None
Recovery = str | type[Policy] | Policy | None
Decoding = str | type[Schedule] | Schedule | None


class LinkOptions(TypedDict, total=False):
    preset: Text
    block_size: Number
    code_seed: Number
    component: object
    permutors: object
    braiding: Text
    parity_memory: Number
    information_memory: Number
    delays: object
    rate: Number
    modulation: Text
    redundancy: Text
    seed: Number
    blocks: Number
    duration: Number
    bitrate: Number
    ebn0: Number
    esn0: Number
    symbol_rate: Number
    fade: object
    rayleigh: Number
    snr_trace: object
    trace_columns: object
    trace_time: Text
    trace_gaps: Text
    channel: object
    window: Number
    max_window: Number
    look_back: Number
    span: Number
    threshold: Number
    schedule: Decoding
    iterations: Number
    vertical_iterations: Number
    stop_ber: Number
    message_cap: Number
    arithmetic: Text
    recovery: Recovery
    failures: Number
    retries: Number
    feedback_delay: Number
    round_trip: Number
    margin: Number
    deadline: Number
    pace: Number
    lockstep: bool | None
    timeline: Path
    queue: Number
    return_rate: Number
    packet_log: Path


class SweepOptions(TypedDict, total=False):
    preset: Text | Iterable[Text]
    block_size: Number | Iterable[Number]
    code_seed: Number | Iterable[Number]
    component: object
    permutors: object
    braiding: Text | Iterable[Text]
    parity_memory: Number | Iterable[Number]
    information_memory: Number | Iterable[Number]
    delays: object
    rate: Number | Iterable[Number]
    modulation: Text | Iterable[Text]
    redundancy: Text | Iterable[Text]
    seed: Number | Iterable[Number]
    blocks: Number | Iterable[Number]
    ebn0: Number | Iterable[Number]
    esn0: Number | Iterable[Number]
    symbol_rate: Number | Iterable[Number]
    fade: object
    rayleigh: Number | Iterable[Number]
    snr_trace: object
    trace_columns: object
    trace_time: Text | Iterable[Text]
    trace_gaps: Text | Iterable[Text]
    channel: object
    window: Number | Iterable[Number]
    max_window: Number | Iterable[Number]
    look_back: Number | Iterable[Number]
    span: Number | Iterable[Number]
    threshold: Number | Iterable[Number]
    schedule: Decoding | Iterable[Decoding]
    iterations: Number | Iterable[Number]
    vertical_iterations: Number | Iterable[Number]
    stop_ber: Number | Iterable[Number]
    message_cap: Number | Iterable[Number]
    arithmetic: Text | Iterable[Text]
    recovery: Recovery | Iterable[Recovery]
    failures: Number | Iterable[Number]
    retries: Number | Iterable[Number]
    feedback_delay: Number | Iterable[Number]
    round_trip: Number | Iterable[Number]
    margin: Number | Iterable[Number]
    deadline: Number | Iterable[Number]
    terminate: Number | Iterable[Number]
    frames: Number
    error_frames: Number
    seconds: Number


class TraceOptions(TypedDict, total=False):
    preset: Text
    block_size: Number
    code_seed: Number
    component: object
    permutors: object
    braiding: Text
    parity_memory: Number
    information_memory: Number
    delays: object
    rate: Number
    modulation: Text
    redundancy: Text
    seed: Number
    blocks: Number
    ebn0: Number
    esn0: Number
    symbol_rate: Number
    fade: object
    rayleigh: Number
    snr_trace: object
    trace_columns: object
    trace_time: Text
    trace_gaps: Text
    channel: object
    window: Number
    max_window: Number
    look_back: Number
    span: Number
    threshold: Number
    schedule: Decoding
    iterations: Number
    vertical_iterations: Number
    stop_ber: Number
    message_cap: Number
    arithmetic: Text
    recovery: Recovery
    failures: Number
    retries: Number
    feedback_delay: Number
    round_trip: Number
    margin: Number
    deadline: Number
    terminate: Number
    frame: Number
