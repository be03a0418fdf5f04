version: 1
scenario: network-1.yaml
sample_rate: 1.92e6
seed: 3
output_level_db: -25
downlink: {gain_db: -2}
uplink: {noise: {snr_db: 15}}
commands:
  - {cmd: set_tx_gain, node: south, gain_db: -3}
radios:
  north: {tx: "tcp://127.0.0.1:2000", rx: "tcp://127.0.0.1:2001"}
  south:
    tx: ["tcp://127.0.0.1:2010", "tcp://127.0.0.1:2012"]
    rx: ["tcp://127.0.0.1:2011", "tcp://127.0.0.1:2013"]
  7: {tx: "tcp://127.0.0.1:2101", rx: "tcp://127.0.0.1:2100", absent: silent, input_power: 0.5}
