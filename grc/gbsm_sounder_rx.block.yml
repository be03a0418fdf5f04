id: gbsm_sounder_rx
label: GBSM Sounder Rx
category: '[GBSM]'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: real
    default: samp_rate
-   id: num_rx
    label: Rx antennas
    dtype: int
    default: '1'
    hide: part
-   id: num_tx
    label: Tx antennas
    dtype: int
    default: '1'
    hide: part
-   id: period
    label: Period (samples)
    dtype: int
    default: '256'
-   id: amplitude
    label: Amplitude (rms)
    dtype: real
    default: '0.2'
    hide: part
-   id: calibration
    label: Calibration time (s)
    dtype: real
    default: '0.0'
-   id: file
    label: Record to
    dtype: file_save
    default: ''
    hide: ${ 'none' if file else 'part' }
-   id: interval
    label: Measurement interval (s)
    dtype: real
    default: '0.0'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ num_rx }

outputs:
-   domain: message
    id: response
    optional: true

asserts:
- ${ 1 <= num_tx <= 64 }
- ${ 64 * num_tx <= period <= 4096 }
- ${ amplitude > 0 }
- ${ 1 <= num_rx <= 64 }
- ${ sample_rate >= 1e3 }
- ${ calibration >= 0 and interval >= 0 }

templates:
    imports: from gnuradio import gbsm
    make: gbsm.sounder_rx(${sample_rate}, ${num_tx}, ${num_rx}, ${period}, ${amplitude}, ${calibration}, ${interval}, ${file})

documentation: |-
    The receiver of a channel sounder. It measures the channel impulse response (CIR) of whatever lies between it and a GBSM Sounder Tx: cables, radios, the air, or the geometry-based stochastic model (GBSM) of a GBSM Channel block. It finds the signal's timing and frequency offset by itself.

    INPUTS
    There is one complex stream for each antenna.

    OUTPUTS
    The optional message port "response" gives one PDU for each measurement. Its data are the complex taps, ordered by receive antenna, then by transmit antenna, then by delay. Its dictionary has their "shape" and the "time" in seconds.

    PARAMETERS
    Sample rate: The samples a second on each stream.

    Rx antennas: The number of inputs.

    Tx antennas, Period, Amplitude: Set these as on the transmitter.

    Calibration time: For this long after the signal is found, the block measures the radios' own response, which it takes out of all later measurements. Meanwhile the channel must be a plain cable, or be bypassed. With 0, there is no calibration.

    Record to: A file for the measurements. "gbsm compare" compares it with a scenario, and a GBSM Channel can play it back.

    Measurement interval: The time between measurements. With 0, every period is measured.

    EXAMPLE
    Wire a GBSM Sounder Tx through a GBSM Channel with the scenario EVA70 to this block, and set Record to run.sounding. After a run, "gbsm compare run.sounding EVA70" prints how well the two agree.

file_format: 1
