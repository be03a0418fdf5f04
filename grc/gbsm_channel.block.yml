id: gbsm_channel
label: GBSM Channel
category: '[GBSM]'
flags: [python]

parameters:
-   id: source
    label: Set-up
    dtype: enum
    default: dialog
    options: [dialog, file]
    option_labels: [From this dialog, From a scenario file or name]
    hide: part
-   id: scenario
    label: Scenario
    dtype: file_open
    default: ''
    hide: ${ 'all' if source == 'dialog' else 'none' }
-   id: environment
    label: Environment
    dtype: enum
    default: imt-a/uma-nlos
    options: [
        free-space, imt-a/inh, imt-a/umi, imt-a/uma, imt-a/sma, imt-a/rma,
        3gpp/inh, 3gpp/umi, 3gpp/uma, 3gpp/rma,
        imt-a/inh-los, imt-a/inh-nlos, imt-a/umi-los, imt-a/umi-nlos,
        imt-a/uma-los, imt-a/uma-nlos, imt-a/sma-los, imt-a/sma-nlos, imt-a/rma-los,
        imt-a/rma-nlos, 3gpp/inh-los, 3gpp/inh-nlos, 3gpp/umi-los, 3gpp/umi-nlos,
        3gpp/uma-los, 3gpp/uma-nlos, 3gpp/rma-los, 3gpp/rma-nlos,
        ntn/dense-urban, ntn/dense-urban-los, ntn/dense-urban-nlos,
        ntn/urban, ntn/urban-los, ntn/urban-nlos,
        ntn/suburban, ntn/suburban-los, ntn/suburban-nlos,
        ntn/rural, ntn/rural-los, ntn/rural-nlos,
        cdl-a, cdl-b, cdl-c, cdl-d, cdl-e, tdl-a,
        tdl-b, tdl-c, tdl-d, tdl-e, epa,
        eva, etu, tdla10, tdla30, tdlb100,
        tdlc60, tdlc300, tdld10, tdld30,
        ntn-tdl-a, ntn-tdl-b, ntn-tdl-c, ntn-tdl-d, ntn-tdla100, ntn-tdlc5,
        rayleigh,
        awgn, tdl]
    option_labels: [
        Free space, IMT-A indoor (LOS or NLOS), IMT-A urban micro (LOS or NLOS),
        IMT-A urban macro (LOS or NLOS), IMT-A suburban (LOS or NLOS),
        IMT-A rural (LOS or NLOS), 3GPP indoor (LOS or NLOS),
        3GPP urban micro (LOS or NLOS), 3GPP urban macro (LOS or NLOS),
        3GPP rural (LOS or NLOS),
        IMT-A indoor LOS, IMT-A indoor NLOS,
        IMT-A urban micro LOS, IMT-A urban micro NLOS, IMT-A urban macro LOS,
        IMT-A urban macro NLOS, IMT-A suburban LOS, IMT-A suburban NLOS,
        IMT-A rural LOS, IMT-A rural NLOS, 3GPP indoor LOS,
        3GPP indoor NLOS, 3GPP urban micro LOS, 3GPP urban micro NLOS,
        3GPP urban macro LOS, 3GPP urban macro NLOS, 3GPP rural LOS,
        3GPP rural NLOS,
        NTN dense urban (LOS or NLOS), NTN dense urban LOS, NTN dense urban NLOS,
        NTN urban (LOS or NLOS), NTN urban LOS, NTN urban NLOS,
        NTN suburban (LOS or NLOS), NTN suburban LOS, NTN suburban NLOS,
        NTN rural (LOS or NLOS), NTN rural LOS, NTN rural NLOS,
        CDL-A, CDL-B, CDL-C, CDL-D, CDL-E,
        TDL-A, TDL-B, TDL-C,
        TDL-D, TDL-E, EPA,
        EVA, ETU, TDLA10,
        TDLA30, TDLB100, TDLC60,
        TDLC300, TDLD10, TDLD30,
        NTN-TDL-A, NTN-TDL-B, NTN-TDL-C, NTN-TDL-D, NTN-TDLA100, NTN-TDLC5,
        Rayleigh (flat fading), AWGN (no fading), Your own taps]
    hide: ${ 'none' if source == 'dialog' else 'all' }
-   id: num_tx
    label: Tx antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if source == 'dialog' else 'all' }
-   id: num_rx
    label: Rx antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if source == 'dialog' else 'all' }
-   id: delays
    label: Tap delays (s)
    dtype: raw
    default: '[0, 1e-6]'
    hide: ${ 'none' if source == 'dialog' and gbsm.companion.applies(environment, 'delays', max_doppler) else 'all' }
-   id: powers_db
    label: Tap powers (dB)
    dtype: raw
    default: '[0, -3]'
    hide: ${ 'none' if source == 'dialog' and gbsm.companion.applies(environment, 'powers_db', max_doppler) else 'all' }
-   id: max_doppler
    label: Doppler shift (Hz)
    dtype: raw
    default: None
    options: [None]
    option_labels: [From the speed]
    hide: ${ 'all' if source != 'dialog' or not gbsm.companion.applies(environment, 'max_doppler') else 'part' if max_doppler is None else 'none' }
-   id: delay_spread
    label: Delay spread (s)
    dtype: raw
    default: None
    options: [None]
    option_labels: [Default]
    hide: ${ 'all' if source != 'dialog' or not gbsm.companion.applies(environment, 'delay_spread') else 'part' if delay_spread is None else 'none' }
-   id: k_factor_db
    label: K-factor (dB)
    dtype: raw
    default: None
    options: [None]
    option_labels: [Default]
    hide: ${ 'all' if source != 'dialog' or not gbsm.companion.applies(environment, 'k_factor_db') else 'part' if k_factor_db is None else 'none' }
-   id: correlation
    label: Correlation
    dtype: enum
    default: low
    options: [low, medium, medium-a, high]
    option_labels: [Low, Medium, Medium A, High]
    hide: ${ 'none' if source == 'dialog' and gbsm.companion.applies(environment, 'correlation') and (num_tx, num_rx) != (1, 1) else 'all' }
-   id: carrier_frequency
    label: Carrier (Hz)
    dtype: real
    default: '3.5e9'
    hide: ${ 'none' if source == 'dialog' and gbsm.companion.applies(environment, 'carrier_frequency', max_doppler) else 'all' }
-   id: speed
    label: Speed (m/s)
    dtype: real
    default: '10.0'
    hide: ${ 'none' if source == 'dialog' and gbsm.companion.applies(environment, 'speed', max_doppler) else 'all' }
-   id: heading
    label: Heading (deg)
    dtype: real
    default: '90.0'
    hide: ${ 'none' if source == 'dialog' and gbsm.companion.applies(environment, 'heading', max_doppler) else 'all' }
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
    hide: ${ 'all' if snr_db is None and source == 'dialog' else 'part' if input_power is None else 'none' }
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
    multiplicity: ${ num_tx if source == 'dialog' else gbsm.companion.port_count('input', 'tx', scenario) }
-   domain: message
    id: command
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ num_rx if source == 'dialog' else gbsm.companion.port_count('output', 'rx', scenario) }
-   domain: message
    id: reply
    optional: true
-   domain: message
    id: telemetry
    optional: true

asserts:
- ${ source == 'dialog' or gbsm.companion.file_is_right(scenario) }
- ${ source == 'file' or gbsm.companion.dialog_is_right(environment, carrier_frequency, num_tx, num_rx, speed, heading, delays=delays, powers_db=powers_db, max_doppler=max_doppler, delay_spread=delay_spread, k_factor_db=k_factor_db) }
- ${ gbsm.companion.noise_is_right(snr_db, input_power) }
- ${ 1e3 <= sample_rate <= 1e10 }
- ${ seed >= 0 }
- ${ headroom_db >= 0 }
- ${ 0 <= telemetry_rate <= 1000 }
- ${ relay_delay is None or relay_delay > 0 }

templates:
    imports: from gnuradio import gbsm
    make: |-
        <%
            from gnuradio.gbsm.companion import applies
            fields = dict(
                delays=delays, powers_db=powers_db, max_doppler=max_doppler,
                delay_spread=delay_spread, k_factor_db=k_factor_db, correlation=repr(str(correlation)))
            given = ''.join(
                ', %s=%s' % (key, value) for key, value in fields.items()
                if applies(str(environment), key) and str(value) not in ('', 'None', "'low'"))
        %>\
        gbsm.channel(
        % if source == 'dialog':
            gbsm.simple_scenario('${environment}', ${carrier_frequency}, ${num_tx}, ${num_rx}, ${speed}, ${heading}${given}),
        % else:
            ${scenario},
        % endif
            ${sample_rate},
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
    - ${ 'set_speed(%s, %s)' % (speed, heading) if source == 'dialog' else '' }

documentation: |-
    A fading MIMO radio channel between one transmitter and one receiver. GBSM stands for geometry-based stochastic model: the signal bounces off clusters of scatterers that are placed at random, and each path's delay, Doppler shift and angles follow from the geometry as the receiver moves. The block also plays the standard fading profiles, such as EVA and TDL-C, and can add white Gaussian noise (AWGN).

    The mean power gain is 1 unless a scenario asks for path loss. The output is 15 samples late, on top of the paths' own delays.

    INPUTS
    There is one complex stream for each transmit antenna. The optional message port "command" takes a PMT dictionary that changes the running channel, such as {'cmd': 'set_gain', 'gain_db': -10}.

    OUTPUTS
    There is one complex stream for each receive antenna. The optional message port "reply" answers each command. The optional port "telemetry" reports the channel's present state, such as its power delay profile (PDP), and can feed a GBSM View.

    PARAMETERS
    The dialog shows only the fields that act in the chosen environment. Speed, Heading, Gain and SNR can follow sliders while the flowgraph runs.

    Set-up: Describe the channel in this dialog, or by a scenario, which is a YAML file that can say much more.

    Scenario: A scenario file, the name of a shipped one such as urban-drive, or a profile such as EVA70. It may also be a file of ray-traced paths or of measured channel impulse responses (CIRs), such as street.npz. A file may be named relative to the saved flowgraph. The block gets as many ports as the scenario has.

    Environment: The kind of channel.
    - IMT-A (ITU-R M.2135) and 3GPP (TR 38.901) are the geometric models. Each comes with a line of sight (LOS), without one (NLOS), or with the receiver's place deciding.
    - CDL is a clustered delay line, which has a fixed table of delays and angles.
    - TDL, EPA, EVA and ETU are tapped delay lines, whose taps fade with the Jakes Doppler spectrum. "Your own taps" is one that you fill in.
    - NTN (non-terrestrial network) is for satellites. This dialog gives only the fading; an orbit's delay and Doppler shift need a scenario file.

    Tx antennas, Rx antennas: The number of elements at each end. They stand in a line, half a wavelength apart.

    Tap delays, Tap powers: The PDP of your own taps, as two lists of equal length.

    Doppler shift: The maximum Doppler shift of a profile, such as 70 for EVA70. By default it follows from the speed and the carrier.

    Delay spread: The rms delay spread to which a profile is scaled, such as 300e-9. The default is 100 ns for CDL and TDL, 5 ns for NTN-TDL-C and NTN-TDL-D, and otherwise the standard's own.

    K-factor: The Rician K-factor, which is the power of the line of sight over that of all other paths. The default is the standard's own, or no line of sight.

    Correlation: How alike the antennas of a tapped delay line fade, at the levels of 3GPP's downlink receiver tests.

    Carrier: The radio frequency that the baseband samples stand for.

    Speed, Heading: How the receiver moves. It starts on the x axis, and the transmitter stands at the origin. A heading of 0 degrees leads away from the transmitter, 90 across, and 180 towards it.

    SNR: The mean signal-to-noise ratio at each output, with the noise taken over the whole sample rate.

    Input power: The mean power of your samples, from which the noise for that SNR is worked out. Choose Measured if you do not know it.

    Gain: An extra gain on the signal. The noise stays as it is when the gain changes.

    Sample rate: The samples a second on each stream. The block does not throttle the flowgraph.

    Seed: The same seed gives the same fading and noise.

    THE CONTROL TAB
    Control address, Telemetry address: ZMQ addresses, such as tcp://127.0.0.1:5555, at which other programs can send commands and receive telemetry. "gbsm ctl" is such a program. Leave them empty for none.

    Telemetry rate: The number of reports for each second of samples.

    Channel matrix in telemetry: Adds each path's complex gain between every pair of antennas.

    CURVE keys folder: The keys that encrypt those two ports, as "gbsm ctl keys" makes them. An address that other machines can reach needs keys.

    Allow remote access without keys: Lets anyone who can reach those addresses steer and watch the channel.

    Start-up commands: A list of commands. One with the key 'at' waits until that many seconds of samples have passed.

    Write command log, Replay command log: Record every command in a file, or repeat a recorded run.

    THE RADIO TAB
    Headroom: Turns the output down, so that the peaks of the fading do not clip a DAC.

    Relay delay: For a channel between a USRP Source and a USRP Sink. Each rx_time tag becomes a tx_time tag this much later.

    Burst length tag: The key of the tag that gives a burst's length, such as packet_len. That tag, tx_sob, tx_eob and tx_time then stay on their samples, while all other tags move with the signal. End each burst with enough zeros for the 15 samples and the longest delay. When rx_time or tx_time tags show a gap in the stream, the channel moves on by that time.

    EXAMPLE
    For LTE's EVA70 at an SNR of 20 dB, set Environment to EVA, Doppler shift to 70, SNR to 20 and Input power to Measured. The flowgraph examples/standard_profile.grc plays this profile.

file_format: 1
