"""This package holds what a link carries: where each kind of payload comes from, and where it goes.

endpoints.py                      chooses the source for an input and the sink for an output
source.py                         what the transmitter asks of any source
file.py, pipe.py, destination.py  files and pipes
packets.py                        packets into blocks and out of them
packet_end.py, packet_queue.py    one end of a packet link, and its queue
port.py, udp.py, tun.py           where packets enter and leave
return_path.py                    replies on their way back
"""
