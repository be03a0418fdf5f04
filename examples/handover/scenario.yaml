# yaml-language-server: $schema=../../docs/scenario.schema.json
description: A car drives from one LTE cell into the next, in band 7.
carrier_frequency: 2.68 GHz  # EARFCN 3350, which is srsRAN 4G's default
environment: 3gpp/uma-nlos
gain: path-loss  # so that RSRP follows the distance
delay: absolute  # so that timing advance does
noise: {figure_db: 7, tx_power_dbm: 43}
nodes:
  south: {role: base, position: [0, -200, 25]}
  north: {role: base, position: [0, 200, 25]}
  car:
    position: [60, -150, 1.5]
    velocity: [0, 30 km/h, 0]
    carrier_frequency: 2.56 GHz
    tx_gain_db: -20  # 23 dBm
