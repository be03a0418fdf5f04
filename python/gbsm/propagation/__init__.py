"""The radio channel between two nodes: its paths at any instant.

Vectors have their three coordinates on the first axis, and angles are in radians. In shapes, T
counts instants, P paths, M rays and E antenna elements. Within a link, `tx` and `rx` name its two
ends. The paths in the other direction are the same, with the ends swapped.
"""
