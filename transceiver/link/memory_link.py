"""This module sets up a whole link in one process."""

import trio

from ..files.writing import Output
from ..measure.situation import Situation
from ..options.link_config import LinkConfig
from ..options.run_plan import plan_run
from .controls import Controls
from .emulated_channel import EmulatedChannel
from .payloads.endpoints import Input, named_file, new_sink, new_source, payload_of
from .payloads.packet_end import PacketEnd
from .payloads.packet_queue import Waiting
from .payloads.return_path import Replier
from .receiver_loop import SingleLoop
from .receiving_end import ReceivingEnd
from .tasks import run_in_memory, run_receiver
from .warm_up import warm_up


class MemoryLink:
    """This is a whole link in one process.

    While it runs, its `status` may be read, and its `controls` and `channel` used.
    """

    def __init__(
        self,
        config: LinkConfig,
        *,
        input: Input = None,
        output: Output | PacketEnd | None = None,
        pace: float | str | None = None,
        lockstep: bool = False,
    ) -> None:
        self.plan = plan_run(config, payload_of(input), pace=pace, lockstep=lockstep, in_memory=True)
        self._input = input
        self._output = output
        self.controls = Controls(self.plan)
        self._source = new_source(self.plan, input, self.controls.stopwatch)
        situation = Situation(file=named_file(input))
        self.receiving_end = ReceivingEnd(self.plan, self.controls, new_sink(self.plan, output), situation)
        self.status = self.receiving_end.status
        self.channel = EmulatedChannel(self.plan, self.controls)

    async def run(self) -> None:
        if isinstance(self._input, PacketEnd) and isinstance(self._output, PacketEnd):
            await self._run_between(self._input, self._output)
        else:
            await self._run()

    async def _run_between(self, near: PacketEnd, far: PacketEnd) -> None:
        near_ledger = near.queue.ledger
        far_ledger = far.queue.ledger
        near_ledger.set_peer_counts(far_ledger)
        far_ledger.set_peer_counts(near_ledger)

        async def reply(waiting: Waiting) -> None:
            near.hand_out(near_ledger, waiting.packet, waiting.offered_at, near.stopwatch.now())

        async with near.running(), far.running():
            try:
                await self._run(reply)
            finally:
                far.end_session()
                near.end_session()
                for ledger in (near_ledger, far_ledger):
                    ledger.close(near.stopwatch.now())

    async def _run(self, reply: Replier | None = None) -> None:
        plan = self.plan
        await trio.to_thread.run_sync(warm_up, plan.config, abandon_on_cancel=True)
        supply = self._source.always_ready()
        # Without many drafts or a pace, the three tasks would only take turns, and one plain loop does that sooner.
        if supply is not None and not plan.large_batches and not plan.pace:
            await run_receiver(self.receiving_end, SingleLoop(plan, supply, self.channel, self.controls.now))
        else:
            await run_in_memory(plan, self._source, self.channel, self.receiving_end, reply)
