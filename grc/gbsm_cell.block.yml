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
    option_labels: ["No noise, or the scenario's"]
    hide: ${ 'part' if snr_db is None else 'none' }
-   id: input_power
    label: Input power
    dtype: raw
    default: None
    options: [None, "'auto'"]
    option_labels: ["1, or the scenario's", Measured]
    hide: ${ 'part' if input_power is None else 'none' }
-   id: sample_rate
    label: Sample rate (Hz)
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
    label: Allow remote access without keys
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
    label: Burst length tag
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
    The fading radio channels between one base station and several user terminals (UEs), in one direction. Each UE has its own motion and its own channel, from the same geometry-based stochastic model (GBSM) as the GBSM Channel block. A downlink block and an uplink block with the same settings are the two directions of the same channels.

    INPUTS AND OUTPUTS
    In the downlink, the inputs are the base station's antennas. The outputs are the first UE's antennas, then the second's, and so on. In the uplink the sides are swapped, and the base station receives the sum of all UEs. Each antenna is one complex stream, and the outputs are 15 samples late.

    The optional message ports are those of the GBSM Channel. A command names the base station as "base", and a UE by its name.

    PARAMETERS
    Scenario: A YAML file that describes one link, the name of a shipped one such as urban-drive, or a profile such as EVA70. A file may be named relative to the saved flowgraph. The scenario's "tx" is the base station, and its "rx" is the pattern for every UE.

    UEs: A dictionary that gives each UE's name, and the keys in which that UE differs from "rx".

    Direction: Whether the base station sends (downlink) or receives (uplink).

    FDD uplink carrier: The uplink's own carrier frequency. None means TDD, in which both directions share a carrier and fade alike.

    Path loss: Whether a far UE is weaker than a near one. "Relative to the strongest UE" keeps the differences, but gives that UE a gain of 1 at the start. "Absolute" applies the whole path loss.

    SNR: The mean signal-to-noise ratio, with the noise taken over the whole sample rate. With path loss, it is that of the strongest link. It can follow a slider.

    Input power: The mean power of your samples, from which the noise for that SNR is worked out. Choose Measured if you do not know it.

    Sample rate: The samples a second on each stream. The block does not throttle the flowgraph.

    Seed: The same seed gives the same fading and noise.

    The fields of the Control and Radio tabs are explained in the help of the GBSM Channel.

    EXAMPLE
    With the scenario urban-drive, set UEs to {'car': {}, 'walker': {'position': [80, 40, 1.5], 'velocity': [1, 0, 0]}}. The car drives as the scenario says, and the walker starts elsewhere and moves at 1 m/s. Both have two antennas, so the downlink has four outputs.

file_format: 1
