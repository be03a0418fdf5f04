# yaml-language-server: $schema=../../docs/bridge.schema.json
# The channel between two cells of one srsRAN 4G eNB and a UE. run.py starts all of them.
scenario: scenario.yaml
sample_rate: 5.76e6
output_level_db: -20
control: tcp://127.0.0.1:5555
radios:
  south: {tx: "tcp://127.0.0.1:2000", rx: "tcp://127.0.0.1:2001"}
  north: {tx: "tcp://127.0.0.1:2010", rx: "tcp://127.0.0.1:2011"}
  car: {tx: "tcp://127.0.0.1:2101", rx: "tcp://127.0.0.1:2100"}
