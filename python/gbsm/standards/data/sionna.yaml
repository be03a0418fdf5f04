# The spreads that an independent implementation of TR 38.901 v16.1.0, clause 7.5, realises.
#
# Source: Sionna 2.2.0 (NVIDIA), 2,000 drops of each environment at 3.5 GHz, measured from its rays
# with the direct path and with no antenna pattern. The UE is 1.5 m high, and outdoors but for InH.
#
# A spread is its 10, 50 and 90 % points. `ds` is the rms delay spread in ns. The others are rms angle
# spreads in degrees about the circular mean, named as in ../environments.py. `clusters` is the
# effective number of clusters: the square of the sum of their powers over the sum of the squares,
# without the direct path and before the two strongest are split. `median_error` is the standard
# deviation of the natural logarithm of a median of 200 drops, found by resampling.

carrier_frequency: 3.5e+9
drops: 2000

# The base station's height, and its distance from the UE along the ground, in metres.
sites:
  inh: {height: 3, distance: 15}
  umi: {height: 10, distance: 100}
  uma: {height: 25, distance: 200}
  rma: {height: 35, distance: 300}

environments:
  3gpp/inh-los:
    ds:  {points: [9.908, 20.89, 40.62], median_error: 0.0522}
    asd: {points: [18.42, 33.16, 53.12], median_error: 0.0402}
    asa: {points: [16.53, 32.12, 56.89], median_error: 0.0424}
    esd: {points: [3.461, 9.431, 22.51], median_error: 0.0728}
    esa: {points: [8.237, 14.36, 23.17], median_error: 0.0311}
    clusters: {points: [2.017, 3.929, 6.236]}
  3gpp/inh-nlos:
    ds:  {points: [22.42, 36.97, 58.9], median_error: 0.0331}
    asd: {points: [20.24, 42.09, 82.45], median_error: 0.0493}
    asa: {points: [37.21, 59.1, 88.13], median_error: 0.0350}
    esd: {points: [6.039, 12.94, 32.87], median_error: 0.0638}
    esa: {points: [9.326, 19.3, 43.93], median_error: 0.1049}
    clusters: {points: [5.389, 8.014, 10.61]}
  3gpp/umi-los:
    ds:  {points: [15.42, 49.63, 158.6], median_error: 0.0863}
    asd: {points: [4.256, 13.4, 40.09], median_error: 0.0758}
    asa: {points: [12.16, 30.54, 62.69], median_error: 0.0571}
    esd: {points: [0.2385, 0.6268, 1.822], median_error: 0.0732}
    esa: {points: [2.985, 5.437, 11.15], median_error: 0.0409}
    clusters: {points: [3.417, 5.426, 7.291]}
  3gpp/umi-nlos:
    ds:  {points: [29.95, 96.59, 303.6], median_error: 0.0785}
    asd: {points: [12.3, 26.22, 76.78], median_error: 0.0680}
    asa: {points: [31.08, 62.63, 94.39], median_error: 0.0576}
    esd: {points: [0.3919, 0.7886, 2.193], median_error: 0.0628}
    esa: {points: [7.429, 10.33, 24.14], median_error: 0.0422}
    clusters: {points: [7.247, 10.15, 12.54]}
  3gpp/uma-los:
    ds:  {points: [12.99, 96.48, 692.8], median_error: 0.1263}
    asd: {points: [6.056, 13.85, 30.16], median_error: 0.0585}
    asa: {points: [12.43, 34.68, 62.59], median_error: 0.0561}
    esd: {points: [0.7629, 2.22, 6.731], median_error: 0.0728}
    esa: {points: [6.175, 9.463, 14.69], median_error: 0.0316}
    clusters: {points: [4.109, 6.063, 7.894]}
  3gpp/uma-nlos:
    ds:  {points: [101.9, 340.7, 1066], median_error: 0.0837}
    asd: {points: [10.94, 25.97, 60.56], median_error: 0.0591}
    asa: {points: [54.6, 75.82, 94.85], median_error: 0.0206}
    esd: {points: [1.312, 3.29, 13.06], median_error: 0.0761}
    esa: {points: [12.65, 19.48, 30.79], median_error: 0.0283}
    clusters: {points: [7.128, 10.07, 12.56]}
  3gpp/rma-los:
    ds:  {points: [6.06, 31.03, 163.2], median_error: 0.1153}
    asd: {points: [2.507, 7.409, 22.78], median_error: 0.0732}
    asa: {points: [14.41, 29.42, 51.68], median_error: 0.0468}
    esd: {points: [0.5789, 1.475, 3.874], median_error: 0.0678}
    esa: {points: [1.486, 3.195, 9.54], median_error: 0.0720}
    clusters: {points: [2.761, 4.312, 6.03]}
  3gpp/rma-nlos:
    ds:  {points: [7.936, 31.77, 135.8], median_error: 0.0984}
    asd: {points: [2.923, 9.123, 37.56], median_error: 0.0902}
    asa: {points: [22.37, 34.22, 53.51], median_error: 0.0300}
    esd: {points: [0.8698, 1.667, 4.078], median_error: 0.0622}
    esa: {points: [3.235, 4.663, 11.41], median_error: 0.0490}
    clusters: {points: [4.645, 6.409, 7.809]}
