import pytest
from helpers import counts, finish, read_json, simulate

from transceiver import preset
from transceiver.study.sweeps.point import Point


@pytest.mark.parametrize(
    ("name", "bits"),
    [
        ("low-latency", 3000),
        ("near-capacity", 24_000),
        ("low-latency-2", 1.04 * 2976),
        ("near-capacity-2", 1.04 * 24_000),
    ],
)
def test_a_preset_keeps_within_its_latency(name, bits):
    code, decoder = preset(name)
    assert code.block_size * decoder.widest <= bits


def test_options_override_it_and_it_makes_no_point_of_its_own():
    point = Point.from_options(preset="low-latency", window=4, block_size=512)
    assert (point.config.decoder.widest, point.config.code.block_size, point.config.code.permutors) == (4, 512, "qc")
    assert (
        point.key == Point.from_options(block_size=512, component="7/5/1", permutors="qc", window=4, message_cap=12).key
    )


def test_each_end_takes_its_part(processes):
    rx, port = processes.listen("rx --once --preset low-latency --ebn0 0.3")
    assert (
        finish(processes.start(f"tx --connect {port} --preset low-latency --blocks 200 --summary s.json"))[0]
        == finish(rx)[0]
        == 0
    )
    assert counts(read_json("s.json")) == counts(simulate(preset="low-latency", ebn0=0.3, blocks=200))


@pytest.mark.slow
def test_near_capacity_stalls_far_less_than_the_papers_code():
    options = {"ebn0": -0.15, "recovery": "resync", "failures": 1, "blocks": 500}
    papers_code = simulate(**options).resyncs
    assert papers_code > 5
    assert simulate(preset="near-capacity", **options).resyncs <= papers_code / 3


@pytest.mark.slow
def test_the_coupled_preset_stalls_less_than_the_one_it_follows():
    options = {"ebn0": 0.2, "recovery": "resync", "failures": 1, "blocks": 3000}
    uncoupled = simulate(preset="low-latency", **options).resyncs
    assert uncoupled > 9
    assert simulate(preset="low-latency-2", **options).resyncs <= uncoupled / 3


@pytest.mark.parametrize(("rate", "ebn0"), [("1/2", 0.7), ("2/3", 1.6)])
def test_it_is_as_good_when_punctured(rate, ebn0):
    assert simulate(preset="near-capacity", rate=rate, ebn0=ebn0, recovery="none", blocks=300).ber < 1e-5
