"""This package is the `transceiver` command.

main.py      from the arguments to an exit status
context.py   what every command is given
parsing/     the commands' options and their help
commands/    what each command does
screens/     the dashboard, the lanes of `compare`, and their keys
output/      tables, plain lines, logs, and the files that grow as a link runs
process/     signals, the standard streams and the terminal
"""
