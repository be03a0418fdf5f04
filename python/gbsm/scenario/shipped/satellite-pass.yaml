description: A satellite 600 km up passes over a walker, from 10 degrees to the horizon. S band, 1x1.
carrier_frequency: 2 GHz
environment: ntn-tdl-c
gain: path-loss
gain_db: 145                      # brings the samples back to a level that radios can use
noise: {figure_db: 7, tx_power_dbm: 70, input_power: auto}   # 70 dBm is the beam's EIRP
tx:
  orbit: {altitude: 600 km, max_elevation: 70}
rx:
  position: [0, 0, 1.5]
  velocity: [3 km/h, 0, 0]
