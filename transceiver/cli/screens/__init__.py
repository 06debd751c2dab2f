"""This package shows a live link.

display.py      chooses between the dashboard and plain lines, and prints the summary
dashboard.py    the screen of one link; comparison.py is the screen of `compare`
panels.py       the parts that those two share
story.py, situation_lines.py, drawing.py   parts of the dashboard
keys.py         what each key does
help_pages.py   what `?` shows
"""
