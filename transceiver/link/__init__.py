"""This package runs a link: three trio tasks, joined by three streams. Start with tasks.py, which has them all.

                           signals                      receptions
    source ─▶ run_transmitter ─────────▶ run_channel ─────────────▶ run_receiver ─▶ sink
                     ▲        coded bits              noisy samples      │
                     │                                                   │
                     └───────────────────── feedback ────────────────────┘
                              grants, repairs and restarts, with no noise

Each task is a thin shell round a state machine of `protocol/`, or round the `channel` package.

    tasks.py              the three tasks and their streams
    memory_link.py        a whole link in one process; tcp/ puts sockets in place of some of the streams
    emulated_channel.py   what the channel's task owns: the noise, the fades and the pace
    receiving_end.py      what the receiver's task owns: the receiver, its sink and its status
    receiver_loop.py      the loop that drives a receiver, and the plain loop that can stand in for the tasks
    payloads/             the sources and the sinks
    controls.py           what a user can change while a link runs
    channel_controls.py   changes the SNR and starts fades, for a key or for --control
    own_channel.py        runs a user's own channel
    pace.py, stopwatch.py the wall clock
    warm_up.py            compiles the kernels before any clock starts
    nursery.py            a trio nursery whose errors come out ungrouped
"""
