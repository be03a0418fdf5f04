"""Where things are and how they move: vectors, manoeuvres, routes and tracking.

Vectors have their three coordinates on the first axis, and angles are in radians. In shapes, T
counts instants.
"""
