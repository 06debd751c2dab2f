"""A GNU Radio flowgraph as the channel: file source, gain and phase, noise, file sink.

Run it with the Python that has GNU Radio (on Debian: apt install gnuradio, then /usr/bin/python3):

    transceiver encode --input README.md --output sent --datatype cf32_le
    /usr/bin/python3 demos/gnuradio_channel.py sent heard 0.5
    transceiver decode --input heard --output README.copy
"""

import argparse
import cmath
import math
import shutil

from gnuradio import analog, blocks, gr

parser = argparse.ArgumentParser(description="Put a cf32_le recording at rate 1/3 through a noisy channel.")
parser.add_argument("sent")
parser.add_argument("heard")
parser.add_argument("ebn0_db", type=float)
arguments = parser.parse_args()

gain = cmath.rect(0.05, 2.0)  # the decoder is told neither the size nor the angle
esn0 = 10 ** (arguments.ebn0_db / 10) / 3

graph, adder = gr.top_block(), blocks.add_cc()
source = blocks.file_source(gr.sizeof_gr_complex, f"{arguments.sent}.sigmf-data")
sink = blocks.file_sink(gr.sizeof_gr_complex, f"{arguments.heard}.sigmf-data")
graph.connect(source, blocks.multiply_const_cc(gain), (adder, 0))
graph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, abs(gain) / math.sqrt(esn0), 1), (adder, 1))
graph.connect(adder, sink)
graph.run()
sink.close()
shutil.copyfile(f"{arguments.sent}.sigmf-meta", f"{arguments.heard}.sigmf-meta")
