"""The receiver.

`rules.py` reads like the paper's Algorithms 2 to 5: take the next target block, ask the policy, do what it says. The
deadline can overrule the policy, and the budget sizes each repair.

All that makes it fast lies below the rules. `targets.py` runs the decoder over many blocks at a time, `flow_control.py`
invites drafts, and `inbox.py` drops the drafts that were withdrawn. None of that changes a row of the timeline.
"""
