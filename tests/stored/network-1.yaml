version: 1
description: Two masts and two UEs in FDD, with most of the keys that a network can have.
carrier_frequency: 2.655 GHz
origin: [48.137, 11.575]
environment: 3gpp/uma-nlos
gain: path-loss
gain_db: 80
noise: {figure_db: 7, tx_power_dbm: 43}
nodes:
  north:
    role: base
    position: {latitude: 48.139, longitude: 11.575, height: 25}
    array: {elements: 2, beams: [{azimuth: 10}]}
    noise: {figure_db: 3}
  south: {role: base, position: [0, -250, 25], array: {elements: 2}}
  car:
    waypoints: route-1.csv
    tx_gain_db: -20
    carrier_frequency: 2.535 GHz
    rx_frequency: 2.655 GHz
  7: {position: [90, 30, 1.5], velocity: [1, 0, 0], carrier_frequency: 2.535 GHz}
links:
  - default
  - [car, north]
  - {nodes: [south, 7], environment: free-space, loss_db: 6}
