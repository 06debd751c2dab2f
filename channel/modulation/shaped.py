"""This module provides unevenly spaced levels, each set with the highest capacity at the Es/N0 in its name.

demos/search/shape_levels.py finds them. The comments give their share of log2(1 + SNR) there. Where two levels
coincide, the bit that tells them apart is in effect punctured.
"""

SHAPED_AMPLITUDES = {
    "16qam-7db": (264, 1000),  # 94.4%
    "64qam-10db": (160, 275, 640, 1000),  # 94.2%
    "256qam-12db": (116, 116, 252, 252, 496, 540, 760, 1000),  # 95.4%
    "256qam-14db": (95, 95, 263, 271, 462, 522, 745, 1000),  # 96.5%
    "1024qam-16db": (75, 75, 76, 76, 226, 227, 240, 240, 397, 397, 442, 452, 611, 651, 809, 1000),  # 97.7%
    "1024qam-19db": (56, 56, 95, 95, 206, 206, 270, 270, 383, 385, 484, 502, 619, 676, 821, 1000),  # 97.7%
    "1024qam-22db": (40, 40, 121, 121, 206, 207, 294, 298, 387, 405, 492, 541, 633, 728, 849, 1000),  # 97.7%
    "1024qam-25db": (36, 43, 114, 127, 194, 222, 284, 330, 392, 452, 519, 593, 676, 768, 874, 1000),  # 97.0%
    "1024qam-28db": (23, 70, 118, 167, 217, 269, 324, 381, 441, 504, 571, 643, 720, 803, 895, 1000),  # 96.1%
}
