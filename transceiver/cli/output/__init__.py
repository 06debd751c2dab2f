"""This package writes a command's text and files.

tables.py        a sweep's results, as tables and as JSON
lines.py         the lines that a link prints as it runs
folding.py       breaks long lines on a narrow terminal
logs.py          sends events to the terminal and to --log
row_writers.py   --stats, --timeline, --packet-log and --record
run_page.py      the HTML page of --report
"""
