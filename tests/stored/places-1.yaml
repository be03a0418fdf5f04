carrier_frequency: 2.6 GHz
environment: {name: 3gpp/uma, release: 19}
gain: path-loss
spatial_consistency: true
origin: {latitude: 45, longitude: 7, altitude: 300}
tx:
  position: {latitude: 45.002, longitude: 7, height: 25}
rx:
  waypoints: {file: route-1.gpx, on_ground: true, height: 2, start: "2024-05-17T09:30:05Z", max_speed: 50}
  inside: {type: car, loss_db: 7}
scatterers:
  - {position: {latitude: 45, longitude: 7.001, altitude: 310}, power_db: -10}
