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
    The fading radio channels among any number of radios, such as several cells, a cell with its interferers, or a mesh. Each radio is called a node. It receives the sum of all the nodes that it hears, and its own noise, and never hears itself. The channels come from the same geometry-based stochastic model (GBSM) as the GBSM Channel block.

    INPUTS
    There is one complex stream for each antenna of each node that sends, labelled with the node's name. All inputs must flow, so a node that pauses must send zeros. The optional message port "command" takes a PMT dictionary that changes the running network.

    OUTPUTS
    There is one complex stream for each antenna of each node that receives, 15 samples late. A tag goes to the outputs of the nodes that hear its sender. The optional message port "reply" answers each command, and "telemetry" can feed a GBSM View.

    GNU Radio forbids a loop of streams, so an output may lead back to an input only through messages. For a relay of samples, use two of these blocks with the same scenario and seed. The relay is then a receiver of the first and a sender of the second.

    PARAMETERS
    Speeds, Headings, Tx gains, SNR, Gain and the link can follow sliders and choosers.

    Scenario: A YAML file that lists the radios under "nodes", or the name of a shipped one, such as two-cells or hidden-node. A file may be named relative to the saved flowgraph.

    Senders: The nodes that get inputs, with commas between them. The others are silent. Empty means all.

    Receivers: The nodes that get outputs. Empty means all. Only their links are computed, so fewer receivers cost less time.

    Speeds, Headings, Tx gains: Dictionaries of values by node, which replace the scenario's. A node that is given a speed or a heading leaves its route and drives straight. A heading of 0 degrees is along x, and 90 along y.

    SNR: The mean signal-to-noise ratio of each receiver's strongest link, with the noise taken over the whole sample rate. By default the noise is the scenario's.

    Input power: The mean power of your samples, from which the noise for that SNR is worked out. Choose Measured if you do not know it.

    Gain: An extra gain on every link. The noise stays as it is when the gain changes.

    Sample rate: The samples a second on each stream. The block does not throttle the flowgraph.

    Seed: The same seed gives the same fading and noise.

    Link in telemetry: The sender and the receiver whose paths the GBSM View shows, such as north>car.

    The other fields of the Control and Radio tabs are explained in the help of the GBSM Channel.

    EXAMPLE
    With the scenario two-cells, set Senders to north, south and Receivers to car. The one output is what the car hears of both base stations. Set Speeds to {'car': speed} to drive it with a slider whose ID is speed. See examples/two_cells.grc.

file_format: 1
