# Traced with Sionna RT (NVIDIA) in its scene of Munich, as examples/street-route.yaml says.
# That scene is made from data (c) OpenStreetMap contributors, and traced-street.npz is derived from
# it. Both are under the Open Database License (ODbL) 1.0: https://www.openstreetmap.org/copyright
description: A car leaves a square in Munich for a side street, out of the mast's sight. Ray-traced.
environment: {name: recorded, file: traced-street.npz}
