# yaml-language-server: $schema=../docs/bridge.schema.json
# A 2x2 MIMO channel between one srsRAN base station and one UE, with a socket for each antenna.
# Start it with `gbsm bridge bridge_2x2.yaml`. bridge.yaml explains the keys.
scenario:
  carrier_frequency: 2.68 GHz
  environment: 3gpp/uma-nlos
  tx: {position: [0, 0, 25], array: {elements: 2, spacing: 4}}
  rx: {position: [200, 0, 1.5], velocity: [0, 3 km/h, 0], array: {elements: 2}}
sample_rate: 5.76e6
uplink_frequency: 2.56 GHz
output_level_db: -20
control: tcp://127.0.0.1:5555
base:
  tx: ["tcp://127.0.0.1:2000", "tcp://127.0.0.1:2010"]
  rx: ["tcp://127.0.0.1:2001", "tcp://127.0.0.1:2011"]
ues:
  - name: ue1
    tx: ["tcp://127.0.0.1:2101", "tcp://127.0.0.1:2111"]
    rx: ["tcp://127.0.0.1:2100", "tcp://127.0.0.1:2110"]
