description: A car drives out of one macro cell and into the next. Both cells use one carrier. 1x1.
carrier_frequency: 2.6 GHz
environment: 3gpp/uma-nlos
gain: path-loss
gain_db: 70
noise: {figure_db: 7, tx_power_dbm: 43}
nodes:
  north: {role: base, position: [0, 250, 25]}
  south: {role: base, position: [0, -250, 25]}
  car:
    position: [60, -200, 1.5]
    velocity: [0, 72 km/h, 0]
    tx_gain_db: -20  # 23 dBm
