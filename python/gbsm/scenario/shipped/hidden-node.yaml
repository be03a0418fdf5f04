description: >-
  Two cars near a crossing from two streets. A building hides them from each other, and a van that
  waits at the crossing hears both. 1x1.
carrier_frequency: 5.9 GHz
environment: 3gpp/umi-los
gain: path-loss
gain_db: 65
noise: {figure_db: 9, tx_power_dbm: 23}
nodes:
  west:
    waypoints: [{position: [-80, -2, 1.5]}, {position: [-25, -2, 1.5], speed: 20 km/h}]
  south:
    waypoints: [{position: [2, -80, 1.5]}, {position: [2, -25, 1.5], speed: 20 km/h}]
  van: {position: [6, 6, 2.5]}
links:
  - default
  - {nodes: [west, south], environment: 3gpp/umi-nlos, loss_db: 40}  # the building
