id: gbsm_cell
label: GBSM Cell
category: '[GBSM]'
flags: [python]

parameters:
-   id: scenario
    label: Scenario
    dtype: file_open
    default: urban-drive
-   id: ues
    label: UEs
    dtype: raw
    default: "{'ue1': {}, 'ue2': {'position': [80, 40, 1.5]}}"
    hide: part
-   id: direction
    label: Direction
    dtype: enum
    default: downlink
    options: [downlink, uplink]
    option_labels: [Downlink, Uplink]
-   id: uplink_frequency
    label: FDD uplink carrier (Hz)
    dtype: raw
    default: None
    hide: ${ 'part' if direction == 'uplink' else 'all' }
-   id: path_loss
    label: Path loss
    dtype: enum
    default: None
    options: [None, "'relative'", "'absolute'"]
    option_labels: [As the scenario says, Relative to the strongest UE, Absolute]
    hide: part
-   id: snr_db
    label: SNR (dB)
    dtype: raw
    default: None
    options: [None]
    option_labels: ["None, or the scenario's"]
    hide: ${ 'part' if snr_db is None else 'none' }
-   id: input_power
    label: Input power
    dtype: raw
    default: None
    options: [None, "'auto'"]
    option_labels: ["1, or the scenario's", Measured]
    hide: ${ 'part' if input_power is None else 'none' }
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: samp_rate
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: control
    label: Control address
    category: Control
    dtype: string
    default: ''
    hide: ${ 'none' if control else 'part' }
-   id: telemetry
    label: Telemetry address
    category: Control
    dtype: string
    default: ''
    hide: ${ 'none' if telemetry else 'part' }
-   id: telemetry_rate
    label: Telemetry rate (Hz)
    category: Control
    dtype: real
    default: '10.0'
    hide: part
-   id: telemetry_matrix
    label: Channel matrix in telemetry
    category: Control
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: keys
    label: CURVE keys folder
    category: Control
    dtype: string
    default: ''
    hide: part
-   id: insecure
    label: Allow the network without keys
    category: Control
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: commands
    label: Start-up commands
    category: Control
    dtype: raw
    default: '()'
    hide: part
-   id: log
    label: Write command log
    category: Control
    dtype: file_save
    default: ''
    hide: part
-   id: replay
    label: Replay command log
    category: Control
    dtype: file_open
    default: ''
    hide: part
-   id: headroom_db
    label: Headroom (dB)
    category: Radio
    dtype: real
    default: '0.0'
    hide: ${ 'none' if headroom_db else 'part' }
-   id: length_tag
    label: Length tag
    category: Radio
    dtype: string
    default: ''
    hide: ${ 'none' if length_tag else 'part' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ gbsm.companion.port_count('input', 'rx' if direction == 'uplink' else 'tx', scenario, ues) }
-   domain: message
    id: command
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ gbsm.companion.port_count('output', 'tx' if direction == 'uplink' else 'rx', scenario, ues) }
-   domain: message
    id: reply
    optional: true
-   domain: message
    id: telemetry
    optional: true

asserts:
- ${ gbsm.companion.file_is_right(scenario, ues) }
- ${ isinstance(ues, dict) and len(ues) > 0 }
- ${ 1e3 <= sample_rate <= 1e10 }
- ${ gbsm.companion.noise_is_right(snr_db, input_power) }
- ${ seed >= 0 }
- ${ headroom_db >= 0 }
- ${ 0 <= telemetry_rate <= 1000 }

templates:
    imports: from gnuradio import gbsm
    make: |-
        gbsm.cell(
            ${scenario},
            ${ues},
            ${sample_rate},
            direction='${direction}',
            seed=${seed},
            control=${control},
            uplink_frequency=${uplink_frequency},
            path_loss=${path_loss},
            snr_db=${snr_db or None},
            input_power=${input_power or None},
            telemetry=${telemetry},
            telemetry_rate=${telemetry_rate},
            telemetry_matrix=${telemetry_matrix},
            keys=${keys},
            insecure=${insecure},
            headroom_db=${headroom_db},
            commands=${commands},
            log=${log},
            replay=${replay},
            length_tag=${length_tag})
    callbacks:
    - ${ '' if snr_db in ('', 'None') else 'set_snr(%s, %s)' % (snr_db, input_power or None) }

documentation: |-
    One direction between a base station and several UEs, each with its own motion and clusters. A downlink and an uplink block with the same settings are the same radio channel.

    Inputs and outputs: the base station has a stream for each antenna on one side. On the other side come the first UE's antennas, then the second's, and so on. The uplink is the sum over the UEs. The message ports are those of the GBSM Channel, with `base` and the UEs' names as nodes.

    Scenario: a file, by its full path or relative to the saved flowgraph, a shipped name, or a profile's name such as EVA70. Its tx is the base station, and its rx the default for every UE.

    UEs: for each name, the keys of rx that differ.

    SNR, Input power: as for the GBSM Channel. With path loss, the SNR is that of the strongest link. The SNR can follow a slider.

    FDD uplink carrier: None for TDD, where the uplink is the transpose of the downlink.

    Length tag: the key of the tag that gives each burst's length, if a tagged-stream block or a USRP Sink follows. That tag and the burst tags then stay on their samples.

    When rx_time or tx_time tags show a gap in the stream, the channel moves on by that time.

file_format: 1
