# The drive behind the shipped scenario traced-street, in the axes of Sionna RT's scene of Munich:
#   gbsm trace street-route.yaml --scene munich -o traced-street.npz --diffraction --paths 24
carrier_frequency: 3.5 GHz
environment: free-space  # Tracing ignores this. It lets you play the route for comparison.
tx:
  position: [8.5, 21, 27]
rx:
  waypoints:
    - {time: 0, position: [45, 98, 1.5]}
    - {time: 6.5, position: [-19, 107.5, 1.5]}
    - {time: 10, position: [-52, 111, 1.5]}
