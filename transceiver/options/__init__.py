"""This package defines every option of a link, parses it, and holds the rules that span several.

definitions.py   the one list of options; parsers.py parses their values
link_config.py   all that defines a link, built with the help of channel_options.py, code_options.py and timing.py
run_plan.py      how one run of that link will go
snr_log/         reads SNR logs; code_files.py and number_table.py read permutors and delays
presets.py       the named codes
keywords.py, signatures.py   show the options to type checkers and to `help()`
"""
