"""This package is the receiver: a state machine with no I/O.

                 ┌──────────────────────────────────────────────────────────────┐
                 ▼                                                              │
    ┌─────── granting ──▶ waiting ──▶ decoding ──▶ judging ──┬── Deliver ───────┤
    │     the window's    for what    the target   by the    ├── HoldBack ──────┤
    │       blocks        it lacks                 policy    ├── Repair ────────┤  the same target again
    │                                                        └── Restart ──▶ restarting
    └──◀── a new epoch, once the blocks in flight that it passes over have come ◀──┘

It leaves `Receiver.work` only to have its feedback sent, or to wait for a transmission. It has `finished` when it has
delivered the last block, or the air time is up.

`rules.py` reads like the paper's Algorithms 2 to 5. Its `Receiver` builds the other parts, and gives each the ones
that it needs:

    Timeline       when everything happens
    Inbox          what has arrived, until it is in the decoder, and what is known of each block
    FlowControl    what the transmitter has been asked for, and the feedback that has yet to leave
    SymbolBudget   how many symbols to ask for; at `auto` rate, from a `History` of the channel
    Repetition     or `Pairs`: what follows a block's 3T coded bits, and what that is worth
    Deadline       which steps of recovery there is time for
    Targets        the decoder, and the decisions that have yet to be judged

All that makes it fast lies below the rules. `Targets` decides many blocks at a time, `FlowControl` invites drafts, and
`Inbox` drops the drafts that were withdrawn. None of that changes a row of the timeline.
"""
