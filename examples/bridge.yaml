# yaml-language-server: $schema=../docs/bridge.schema.json
# A channel between one srsRAN base station and two UEs. Start it with `gbsm bridge bridge.yaml`.
# `tx` is the socket on which a radio transmits, and `rx` the one from which it receives.
scenario: city.yaml
sample_rate: 23.04e6
uplink_frequency: 2.56 GHz  # for FDD; the downlink is at the scenario's carrier
output_level_db: -20  # the level that the radios receive, in dBFS
control: tcp://127.0.0.1:5555  # for `gbsm ctl`
base: {tx: ["tcp://127.0.0.1:2000"], rx: ["tcp://127.0.0.1:2001"]}
ues:
  - {name: ue1, tx: ["tcp://127.0.0.1:2101"], rx: ["tcp://127.0.0.1:2100"]}
  - name: ue2
    tx: ["tcp://127.0.0.1:2201"]
    rx: ["tcp://127.0.0.1:2200"]
    waypoints: route.csv
    absent: silent  # the others need not wait for this UE to start
