"""Channels that are played from a file: the paths of a traced site, or plain impulse responses.

A record is what the file holds for one place of each terminal. In shapes, N counts records, E the
paths of all records, and J the records that have a share in one instant.
"""
