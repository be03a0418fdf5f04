# yaml-language-server: $schema=../docs/bridge.schema.json
scenario: city.yaml
sample_rate: 23.04e6
uplink_frequency: 2.56 GHz
output_level_db: -20
control: tcp://127.0.0.1:5555
base: {tx: ["tcp://127.0.0.1:2000"], rx: ["tcp://127.0.0.1:2001"]}
ues:
  - {name: ue1, tx: ["tcp://127.0.0.1:2101"], rx: ["tcp://127.0.0.1:2100"]}
  - name: ue2
    tx: ["tcp://127.0.0.1:2201"]
    rx: ["tcp://127.0.0.1:2200"]
    waypoints: route.csv
    absent: silent
