# What `gbsm validate` expects of a place: its line of sight, its walls and the air on the way.
# The figures are worked out from the standards' formulas, and the model never reads this file.

# M.2135-1 Table A1-3 and TR 38.901 Table 7.4.2-1. `heights` are those of the base station and of
# the UE, and `shares` has the probability at some distances along the ground, in m.
line_of_sight:
  imt-a/inh:
    environment: imt-a/inh
    heights: [3, 1.5]
    shares: {15: 1, 25: 0.7716, 60: 0.5}
  imt-a/umi:
    environment: imt-a/umi
    heights: [10, 1.5]
    shares: {15: 1.0, 40: 0.6311, 150: 0.1336}
  imt-a/uma:
    environment: imt-a/uma
    heights: [25, 1.5]
    shares: {15: 1.0, 60: 0.5701, 300: 0.068}
  imt-a/sma:
    environment: imt-a/sma
    heights: [35, 1.5]
    shares: {40: 0.8607, 150: 0.4966, 500: 0.0863}
  imt-a/rma:
    environment: imt-a/rma
    heights: [35, 1.5]
    shares: {150: 0.8694, 700: 0.5016, 2500: 0.0829}
  3gpp/inh:
    environment: 3gpp/inh
    heights: [3, 1]
    shares: {4: 1, 30: 0.7025, 100: 0.4244}
  3gpp/inh (mixed office):
    environment: {name: 3gpp/inh, office: mixed}
    heights: [3, 1]
    shares: {2: 0.8435, 5: 0.4455, 30: 0.1556}
  3gpp/umi:
    environment: 3gpp/umi
    heights: [10, 1.5]
    shares: {15: 1, 40: 0.6311, 150: 0.1336}
  3gpp/uma:
    environment: 3gpp/uma
    heights: [25, 1.5]
    shares: {15: 1, 60: 0.5701, 300: 0.068}
  3gpp/uma (UE 22.5 m high):
    environment: 3gpp/uma
    heights: [25, 22.5]
    shares: {60: 0.6656, 300: 0.3558, 1000: 0.0445}
  3gpp/rma:
    environment: 3gpp/rma
    heights: [35, 1.5]
    shares: {150: 0.8694, 700: 0.5016, 2500: 0.0829}

# TR 38.901 clause 7.4.3 and M.2135-1 Table A1-2. A row is the environment, `inside`, the carrier
# in GHz, and the mean and standard deviation in dB of the loss, which includes that indoors.
penetration:
  3gpp/umi (building at 3.5 GHz): [3gpp/umi-nlos, building, 3.5, 16.86, 5.30]
  3gpp/uma (building at 28 GHz): [3gpp/uma-nlos, building, 28, 22.00, 5.30]
  3gpp/rma (building at 0.8 GHz): [3gpp/rma-nlos, building, 0.8, 12.07, 4.56]
  3gpp/umi (high-loss at 3.5 GHz): [3gpp/umi-nlos, high-loss-building, 3.5, 31.02, 7.14]
  3gpp/uma (high-loss at 28 GHz): [3gpp/uma-nlos, high-loss-building, 28, 42.12, 7.14]
  3gpp/uma (the same in Release 19):
    [{name: 3gpp/uma-nlos, release: 19}, high-loss-building, 28, 39.20, 7.14]
  3gpp/rma (car): [3gpp/rma-nlos, car, 2, 9, 5]
  3gpp/uma (metallized car): [3gpp/uma-nlos, metallized-car, 2, 20, 5]
  imt-a/umi (building): [imt-a/umi-nlos, building, 2.5, 26.25, 3.61]
  imt-a/sma (building): [imt-a/sma-nlos, building, 2, 20, 0]

# TR 38.901 Table 7.6.1-1: dB/km at some carriers in GHz.
oxygen: {28: 0, 52: 0, 54: 2.2, 57.5: 11.15, 60: 15, 63: 10.5, 66: 1.9, 70: 0}
