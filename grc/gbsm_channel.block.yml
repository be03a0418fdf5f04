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
        Free space, IMT-A indoor (LOS by place), IMT-A urban micro (LOS by place),
        IMT-A urban macro (LOS by place), IMT-A suburban (LOS by place),
        IMT-A rural (LOS by place), 3GPP indoor (LOS by place),
        3GPP urban micro (LOS by place), 3GPP urban macro (LOS by place),
        3GPP rural (LOS by place),
        IMT-A indoor LOS, IMT-A indoor NLOS,
        IMT-A urban micro LOS, IMT-A urban micro NLOS, IMT-A urban macro LOS,
        IMT-A urban macro NLOS, IMT-A suburban LOS, IMT-A suburban NLOS,
        IMT-A rural LOS, IMT-A rural NLOS, 3GPP indoor LOS,
        3GPP indoor NLOS, 3GPP urban micro LOS, 3GPP urban micro NLOS,
        3GPP urban macro LOS, 3GPP urban macro NLOS, 3GPP rural LOS,
        3GPP rural NLOS,
        NTN dense urban (LOS by place), NTN dense urban LOS, NTN dense urban NLOS,
        NTN urban (LOS by place), NTN urban LOS, NTN urban NLOS,
        NTN suburban (LOS by place), NTN suburban LOS, NTN suburban NLOS,
        NTN rural (LOS by place), NTN rural LOS, NTN rural NLOS,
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
    option_labels: ["None, or the scenario's"]
    hide: ${ 'part' if snr_db is None else 'none' }
-   id: input_power
    label: Input power
    dtype: raw
    default: None
    options: [None, "'auto'"]
    option_labels: ["1, or the scenario's", Measured]
    hide: ${ 'all' if snr_db is None and source == 'dialog' else 'part' if input_power is None else 'none' }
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
    A fading MIMO radio channel: a standard profile such as EVA or TDL-C, or an environment whose clusters of scatterers are born, move and die as the receiver drives. The mean power gain is 1, and the output lags by 15 samples.

    Inputs: one complex stream for each transmit antenna. `command` takes requests as PMT dictionaries.

    Outputs: one complex stream for each receive antenna. `reply` answers each command, and `telemetry` feeds the GBSM View.

    Set-up: choose here, or give a scenario file, a shipped scenario such as urban-drive, or a profile such as EVA70. A ray-traced site or a sounding may be named there too, such as street.npz. The ports follow either. A file may be named relative to the saved flowgraph.

    NTN: the profiles for satellites. From this dialog they give the fading alone. An orbit, with its delay and Doppler shift, needs a scenario file.

    Doppler shift: the highest one of a profile, such as 70 for EVA70. None takes it from the speed and the carrier.

    Delay spread: in seconds, such as 300e-9. None is 100 ns for CDL and TDL, 5 ns for NTN-TDL-C and -D, and the table's own elsewhere.

    K-factor: the power of the line of sight over that of the rest. None is the table's own, or no line of sight.

    Correlation: between the antennas, as in 3GPP's downlink receiver tests.

    SNR: at each output, over the whole sample rate. It counts on the Input power, which is the mean power of your samples. Choose Measured if you do not know it.

    Speed, Heading, Gain and SNR can follow sliders. The heading is from x towards y; the base station lies at 180 degrees. The noise stays as it is when the gain changes.

    Seed: the same seed gives the same channel.

    Control address, Telemetry address: such as tcp://127.0.0.1:5555, or empty for none. Other machines need CURVE keys.

    Start-up commands: a list of requests, each with an optional `at` in seconds.

    Headroom: turns the output down, so that the peaks of the fading do not clip a DAC.

    Relay delay: turns a USRP Source's rx_time into a tx_time this much later.

    Gaps: rx_time and tx_time tags that show a gap move the channel on by that time. End each burst with zeros for the latency and the longest delay.

    Burst length tag: keeps this tag, tx_sob, tx_eob and tx_time in place. All other tags move with the signal.

file_format: 1
