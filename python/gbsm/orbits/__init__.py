"""Where satellites are: the Earth's shape and rotation, element sets, ephemerides and passes.

Vectors have their three coordinates on the first axis, and angles are in radians. In shapes, T
counts instants. A date is a UTC time in seconds since 1970, without leap seconds.
"""
