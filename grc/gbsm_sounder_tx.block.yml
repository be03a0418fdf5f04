id: gbsm_sounder_tx
label: GBSM Sounder Tx
category: '[GBSM]'
flags: [python]

parameters:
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

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ num_tx }

asserts:
- ${ 1 <= num_tx <= 64 }
- ${ 64 * num_tx <= period <= 4096 }
- ${ amplitude > 0 }

templates:
    imports: from gnuradio import gbsm
    make: gbsm.sounder_tx(${num_tx}, ${period}, ${amplitude})
    callbacks:
    - set_amplitude(${amplitude})

documentation: |-
    The transmitter of a channel sounder. With a GBSM Sounder Rx, it measures the channel impulse response (CIR) of whatever lies between the two: cables, radios, the air, or the geometry-based stochastic model (GBSM) of a GBSM Channel block.

    OUTPUTS
    There is one complex stream for each antenna. The signal is a periodic multitone over 80 % of the band. Each antenna has tones of its own, so that the receiver can tell them apart.

    PARAMETERS
    Tx antennas: The number of antennas that send at once.

    Period: The length of one repetition of the signal, from 64 samples for each antenna up to 4096. The CIR that can be measured is period / (2 x antennas) taps long. The channel must hardly change within a period: keep the maximum Doppler shift times the period's duration below 0.02.

    Amplitude: The rms amplitude on each output. The peaks are less than twice this.

    EXAMPLE
    At 1 MS/s, a period of 256 with two antennas measures 64 taps, and suits Doppler shifts up to about 80 Hz. The flowgraph examples/usrp_sounding.grc sounds a channel over USRPs.

file_format: 1
