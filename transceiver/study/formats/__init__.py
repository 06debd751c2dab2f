"""This package reads and writes the files of a study other than its results.

run_stats.py, timeline.py, packet_log.py   read what --stats, --timeline and --packet-log wrote
reference_curves.py                        reads another tool's error rates
latency_files.py                           reads the latencies in results, timelines and packet logs
aff3ct.py                                  writes ours as AFF3CT's result text
"""
