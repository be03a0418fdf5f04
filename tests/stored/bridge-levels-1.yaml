# A cell with the keys for levels and noise.
scenario: EVA70
sample_rate: 5.76 MS/s
output_level_db: -20 dBFS
downlink: {noise: {snr_db: 20}}
uplink: {noise: off, gain_db: -10}
absent: silent
base:
  tx: ["tcp://*:2000", "tcp://*:2010"]
  rx: ["tcp://127.0.0.1:2001", "tcp://127.0.0.1:2011"]
  input_power: 2.85e6
ues:
  - {name: ue1, tx: "tcp://127.0.0.1:2101", rx: "tcp://127.0.0.1:2100", absent: wait}
  - {name: ue2, rx: "ipc://@ue2", clock: {carrier_offset: 300}}
