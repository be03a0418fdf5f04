"""Physical constants, in SI units."""

SPEED_OF_LIGHT = 299_792_458.0
BOLTZMANN = 1.380649e-23
NOISE_TEMPERATURE = 290.0
EARTH_RADIUS = 6_371_000.0  # the mean one, as in TR 38.811
