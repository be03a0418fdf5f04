"""Antenna elements and arrays, and their response to the waves that reach them."""
