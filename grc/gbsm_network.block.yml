id: gbsm_network
label: GBSM Network
category: '[GBSM]'
flags: [python]

parameters:
-   id: scenario
    label: Scenario
    dtype: file_open
    default: two-cells
-   id: senders
    label: Senders
    dtype: string
    default: ''
    hide: ${ 'none' if senders else 'part' }
-   id: receivers
    label: Receivers
    dtype: string
    default: ''
    hide: ${ 'none' if receivers else 'part' }
-   id: speeds
    label: Speeds (m/s)
    dtype: raw
    default: None
    hide: ${ 'none' if speeds else 'part' }
-   id: headings
    label: Headings (deg)
    dtype: raw
    default: None
    hide: ${ 'none' if headings else 'part' }
-   id: tx_gains_db
    label: Tx gains (dB)
    dtype: raw
    default: None
    hide: ${ 'none' if tx_gains_db else 'part' }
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
-   id: gain_db
    label: Gain (dB)
    dtype: real
    default: '0.0'
    hide: ${ 'none' if gain_db else 'part' }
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
-   id: link
    label: Link in telemetry
    category: Control
    dtype: string
    default: ''
    hide: ${ 'none' if link else 'part' }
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
-   id: relay_delay
    label: Relay delay (s)
    category: Radio
    dtype: raw
    default: None
    hide: ${ 'part' if relay_delay is None else 'none' }
-   id: length_tag
    label: Burst length tag
    category: Radio
    dtype: string
    default: ''
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ gbsm.companion.node_port_count('input', scenario, senders) }
-   domain: message
    id: command
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ gbsm.companion.node_port_count('output', scenario, receivers) }
-   domain: message
    id: reply
    optional: true
-   domain: message
    id: telemetry
    optional: true

asserts:
- ${ gbsm.companion.network_is_right(scenario, senders, receivers, link, speeds, headings, tx_gains_db) }
- ${ gbsm.companion.noise_is_right(snr_db, input_power) }
- ${ 1e3 <= sample_rate <= 1e10 }
- ${ seed >= 0 }
- ${ headroom_db >= 0 }
- ${ 0 <= telemetry_rate <= 1000 }
- ${ relay_delay is None or relay_delay > 0 }

templates:
    imports: from gnuradio import gbsm
    make: |-
        gbsm.network(
            ${scenario},
            ${sample_rate},
            senders=${senders},
            receivers=${receivers},
            link=${link},
            speeds=${speeds or None},
            headings=${headings or None},
            tx_gains_db=${tx_gains_db or None},
            seed=${seed},
            control=${control},
            gain_db=${gain_db},
            snr_db=${snr_db or None},
            input_power=${input_power or None},
            relay_delay=${relay_delay},
            length_tag=${length_tag},
            telemetry=${telemetry},
            telemetry_rate=${telemetry_rate},
            telemetry_matrix=${telemetry_matrix},
            keys=${keys},
            insecure=${insecure},
            headroom_db=${headroom_db},
            commands=${commands},
            log=${log},
            replay=${replay})
    callbacks:
    - set_gain(${gain_db})
    - ${ '' if snr_db in ('', 'None') else 'set_snr(%s, %s)' % (snr_db, input_power or None) }
    - set_nodes(${speeds or None}, ${headings or None}, ${tx_gains_db or None})
    - set_link(${link})

documentation: |-
    Any number of radios in one world: several cells, a cell with its interferers, or a mesh. Each radio is a node. It receives the sum of its links and its own noise, and never hears itself. The outputs lag by 15 samples.

    Inputs: what each antenna of each node sends. All inputs must flow, so a node that pauses must send zeros. `command` takes requests as PMT dictionaries.

    Outputs: what each antenna of each node receives. `reply` answers each command, and `telemetry` feeds the GBSM View.

    Scenario: a file with `nodes`, by its full path or relative to the saved flowgraph, or a shipped name such as two-cells or hidden-node. The ports follow it, and bear the nodes' names.

    Senders: the nodes that have inputs, such as: north, south. The others are silent. Empty means all.

    Receivers: the nodes that have outputs. Empty means all. Only their links are computed, so fewer receivers cost less.

    GNU Radio forbids a loop of streams, so no output may lead back to an input, except through messages. For a relay, use two of these blocks with one scenario and seed: the relay is a receiver of the first and a sender of the second.

    Speeds, Headings, Tx gains: values by node, such as {'car': speed}, in place of the scenario's. A node that is given a speed or a heading drives straight. A heading is from x towards y.

    SNR: that of each receiver's strongest link, over the whole sample rate. It counts on the Input power, which is the mean power of your samples. None keeps the scenario's noise.

    Gain: on every link, on top of the scenario's. The noise stays as it is.

    Link in telemetry: the sender and the receiver whose paths the view shows, such as north>car.

    Speeds, Headings, Tx gains, SNR, Gain and the link can follow sliders and choosers.

    A tag goes to the outputs of the nodes that hear its sender. The other fields are those of the GBSM Channel.

file_format: 1
