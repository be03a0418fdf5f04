"""Reads track logs: files of positions from GPS receivers, autopilots and traffic simulators.

A fix is one position in such a log. `reading.read_fixes` is the way in. It finds the table and its
columns, reads positions and times, and then removes what a receiver gets wrong.
"""
