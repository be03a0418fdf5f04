description: One satellite of each kind, over a station with a dish. The TLEs are made up.
carrier_frequency: 2.18 GHz
origin: [-33.9, 18.5, 40]
environment: ntn/rural-los
gain: path-loss
nodes:
  real:
    role: base
    orbit:
      tle: orbit-1.tle
      satellite: SAMPLE-B
      start: {pass_after: 2024-03-13T00:00:00Z, reaching: 40, elevation: 15, offset: 30 s}
  round:
    role: base
    orbit:
      altitude: 600 km
      max_elevation: 70
      heading: 20
      start: {elevation: 30}
      compensation: {position: [0, 0, 0], radius: 10 km}
  still: {role: base, orbit: {type: geostationary, longitude: 10}, noise: off}
  station:
    position: [0, 0, 2]
    orientation: {track: real}
    array: {element: {type: dish, diameter: 60 cm}, polarization: rhcp}
