"""A new option must not slip past an older peer, nor change the keys of stored points."""

from dataclasses import fields

from transceiver import Code
from transceiver.options.definitions import OPTIONS, SINCE_0_1
from transceiver.protocol.stream_config import StreamConfig
from transceiver.study.sweeps.point import Point, key_options

OFFERED_BY_0_1 = {"block_size", "code_seed", "rate", "seed", "blocks", "duration", "bitrate"}


def test_whatever_a_transmitter_has_chosen_since_the_first_release_names_its_wire_version():
    chosen = {field.name for kind in (Code, StreamConfig) for field in fields(kind)}
    assert {name for name in chosen if OPTIONS[name].since == SINCE_0_1} == OFFERED_BY_0_1


def test_the_default_points_key_has_no_option_that_came_later():
    assert set(key_options(Point.from_options().key)) == {
        *("block_size", "blocks", "code_seed", "esn0", "failures", "feedback_delay", "iterations", "max_window"),
        *("rate", "recovery", "retries", "schedule", "span", "stop_ber", "threshold", "vertical_iterations", "window"),
    }
