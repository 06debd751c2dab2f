"""This package holds the decoder's algorithms. They are compiled, but have almost no vector code of their own.

slide.py         the main loop: admit blocks, iterate, extend the window, decide the target
schedules.py     the order of visits, with the paper's uniform schedule (Section II-B)
wavefront.py     our `fast` schedule
extension.py     window extension (Algorithm 1)
stopping.py      the soft-BER stopping rule (Section VI), and the stop on a CRC
reliability.py   the test for a failed block (eq. 9)
known_past.py    what blocks that have passed their CRC tell the decoder
look_back.py     goes on iterating on blocks that were delivered unsure
own_schedule.py  hands the window to a user's own schedule
"""
