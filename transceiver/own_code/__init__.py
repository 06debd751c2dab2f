"""This package owns a user's own code: a recovery policy, a schedule or a channel.

holder.py        names it in results, copies it, sends it to workers, and explains its errors
fingerprint.py   the digest in that name

Only what the user's own program passes in is ever run. A name from a file or a peer is just text.
"""
