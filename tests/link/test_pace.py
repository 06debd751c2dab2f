import trio

from transceiver.link.channel_controls import ChannelControls
from transceiver.link.memory_link import MemoryLink
from transceiver.link.pace import LaneBarrier
from transceiver.options.link_config import LinkConfig


async def test_a_quick_member_stays_within_a_block_of_a_slow_one_until_that_leaves(autojump_clock):
    barrier = LaneBarrier()
    times = {"quick": [], "slow": []}

    async def run(member, blocks, seconds):
        for block in range(blocks):
            await barrier.wait_for_the_others(member, 100 * block, most_ahead=100)
            times[member].append(trio.current_time())
            await trio.sleep(seconds)
        barrier.remove(member)

    for member in times:
        barrier.add(member)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(run, "quick", 6, 1)
        nursery.start_soon(run, "slow", 3, 10)
    assert times == {"quick": [0, 1, 10, 20, 30, 31], "slow": [0, 10, 20]}


def test_a_fade_for_all_begins_at_one_time_which_none_has_passed():
    links = [MemoryLink(LinkConfig.from_options(block_size=100, esn0=0)) for _ in range(2)]
    links[1].channel._free = 600
    ChannelControls([link.channel for link in links]).start_fade(3, 4)
    for link in links:
        assert [link.channel._medium.esn0_db_at(time) for time in (300, 600, 1499, 1500)] == [0, -4, -4, 0]
