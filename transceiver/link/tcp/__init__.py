"""This package carries a link over TCP. docs/wire.md specifies the protocol.

sending.py, receiving.py, relay.py   a session at the transmitter, at the receiver, and at a channel between them
channel_tasks.py                     joins a socket to the streams of `link/tasks.py`
dialer.py, listener.py, handshake.py open a session's two connections
connection.py                        one connection, with its heartbeats
session_messages.py, packed_signals.py, packing.py   the messages, and their bytes
versions.py                          translates for older peers
last_report.py                       lets both ends of an interrupted session agree on the counts
round_trip.py                        chooses the feedback delay that hides the network
address.py                           HOST:PORT
"""
