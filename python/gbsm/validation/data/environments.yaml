# What `gbsm validate` expects of the environments. The model never reads this file, and this file
# is not made from the model's own tables, so a slip in either shows as a miss.
#
# Sources: ITU-R M.2135-1, Tables A1-2 and A1-7, with elevations from WINNER+ D5.3 (for InH and RMa,
# from TR 38.901); 3GPP TR 38.901 v16.1.0, Tables 7.4.1-1 and 7.5-2 to 7.5-10. docs/standards.md says
# how they were checked. Figures that depend on the set-up are worked out for 3.5 GHz, a UE 1.5 m
# high, and the `site`, which is the base station's height and its distance along the ground in m.
#
# `means` and `deviations` are of log10 of DS (s), ASD, ASA, ESD and ESA (degrees), and then of the
# shadow fading SF and any K-factor in dB. `cluster_spreads` are the same four angles within a
# cluster, and `angle_scaling` is C for azimuth and elevation. `elevation_offset` is in degrees above
# the direct path, at the base station. `sf_distance` is the correlation distance of SF in m.
# A row of `path_loss` is the carrier (GHz), the distance along the ground and both heights (m), and
# there the loss and the deviation of SF (dB).

imt-a/inh-los:
  site: [3, 15]
  means: [-7.7, 1.6, 1.62, 1.0195, 1.2203, 0, 7]
  deviations: [0.18, 0.18, 0.22, 0.4099, 0.2302, 3, 4]
  correlations: {
    DS-ASD: 0.6, DS-ASA: 0.8, SF-ASA: -0.5, SF-ASD: -0.4, SF-DS: -0.8, ASD-ASA: 0.4,
    K-DS: -0.5, SF-K: 0.5}
  clusters: 15
  delay_scaling: 3.6
  cluster_shadowing_db: 6
  cluster_spreads: [5, 8, 3.922, 9]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.434, 1.1088]
  laplacian_azimuth: true
  xpr_db: [11, 0]
  sf_distance: 10
  path_loss:
    - [2, 12, 3, 1, 57.16, 3]
    - [3.5, 30, 3, 1.5, 68.65, 3]
    - [5, 90, 6, 1.5, 79.82, 3]

imt-a/inh-nlos:
  site: [3, 15]
  means: [-7.41, 1.62, 1.77, 1.08, 1.2602, 0]
  deviations: [0.14, 0.25, 0.16, 0.36, 0.6699, 4]
  correlations: {
    DS-ASD: 0.4, SF-ASA: -0.4, SF-DS: -0.5}
  clusters: 19
  delay_scaling: 3
  cluster_shadowing_db: 3
  cluster_spreads: [5, 11, 4.508, 9]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.501, 1.184]
  laplacian_azimuth: true
  xpr_db: [10, 0]
  sf_distance: 6
  path_loss:
    - [2, 12, 3, 1, 64.51, 4]
    - [3.5, 30, 3, 1.5, 86.36, 4]
    - [5, 90, 6, 1.5, 110.12, 4]

imt-a/umi-los:
  site: [10, 100]
  means: [-7.19, 1.2, 1.75, 0.4, 0.6, 0, 9]
  deviations: [0.4, 0.43, 0.19, 0.2, 0.16, 3, 5]
  correlations: {
    DS-ASD: 0.5, DS-ASA: 0.8, SF-ASA: -0.4, SF-ASD: -0.5, SF-DS: -0.4, ASD-ASA: 0.4,
    K-ASD: -0.2, K-ASA: -0.3, K-DS: -0.7, SF-K: 0.5}
  clusters: 12
  delay_scaling: 3.2
  cluster_shadowing_db: 3
  cluster_spreads: [3, 17, 3, 7]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.146, 1.104]
  xpr_db: [9, 0]
  sf_distance: 10
  path_loss:
    - [2, 40, 10, 1.5, 69.48, 3]
    - [3.5, 120, 10, 2.5, 84.64, 3]
    - [5, 1500, 10, 1.5, 124.48, 3]

imt-a/umi-nlos:
  site: [10, 100]
  means: [-6.89, 1.41, 1.84, 0.6, 0.88, 0]
  deviations: [0.54, 0.17, 0.15, 0.2, 0.16, 4]
  correlations: {
    DS-ASA: 0.4, SF-ASA: -0.4, SF-DS: -0.7}
  clusters: 19
  delay_scaling: 3
  cluster_shadowing_db: 3
  cluster_spreads: [10, 22, 3, 7]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.273, 1.184]
  xpr_db: [8, 0]
  sf_distance: 13
  path_loss:
    - [2, 40, 10, 1.5, 89.67, 4]
    - [3.5, 120, 10, 2.5, 113.18, 4]
    - [5, 1500, 10, 1.5, 157.44, 4]

imt-a/uma-los:
  site: [25, 200]
  means: [-7.03, 1.15, 1.81, 0.7, 0.95, 0, 9]
  deviations: [0.66, 0.28, 0.2, 0.2, 0.16, 4, 3.5]
  correlations: {
    DS-ASD: 0.4, DS-ASA: 0.8, SF-ASA: -0.5, SF-ASD: -0.5, SF-DS: -0.4, K-ASA: -0.2,
    K-DS: -0.4}
  clusters: 12
  delay_scaling: 2.5
  cluster_shadowing_db: 3
  cluster_spreads: [5, 11, 3, 7]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.146, 1.104]
  xpr_db: [8, 0]
  sf_distance: 37
  path_loss:
    - [2, 80, 25, 1.5, 76.28, 4]
    - [3.5, 400, 30, 2.5, 96.15, 4]
    - [5, 3000, 25, 1.5, 128.86, 4]

imt-a/uma-nlos:
  site: [25, 200]
  means: [-6.44, 1.41, 1.87, 0.9, 1.26, 0]
  deviations: [0.39, 0.28, 0.11, 0.2, 0.16, 6]
  correlations: {
    DS-ASD: 0.4, DS-ASA: 0.6, SF-ASD: -0.6, SF-DS: -0.4, ASD-ASA: 0.4}
  clusters: 20
  delay_scaling: 2.3
  cluster_shadowing_db: 3
  cluster_spreads: [2, 15, 3, 7]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.289, 1.178]
  xpr_db: [7, 0]
  sf_distance: 50
  path_loss:
    - [2, 80, 25, 1.5, 94.65, 6]
    - [3.5, 400, 30, 2.5, 121.53, 6]
    - [5, 3000, 25, 1.5, 163.43, 6]

imt-a/sma-los:
  site: [35, 300]
  means: [-7.23, 0.78, 1.48, 0.7, 1.08, 0, 9]
  deviations: [0.38, 0.12, 0.2, 0.2, 0.16, 4, 7]
  correlations: {
    DS-ASA: 0.8, SF-ASA: -0.5, SF-ASD: -0.5, SF-DS: -0.6}
  clusters: 15
  delay_scaling: 2.4
  cluster_shadowing_db: 3
  cluster_spreads: [5, 5, 3, 7]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.211, 1.1088]
  xpr_db: [8, 0]
  sf_distance: 40
  path_loss:
    - [3.5, 100, 35, 1.5, 84.87, 4]
    - [5, 1000, 30, 2.5, 110.84, 4]
    - [2, 4500, 35, 1.5, 125.1, 6]

imt-a/sma-nlos:
  site: [35, 300]
  means: [-7.12, 0.9, 1.65, 0.9, 1, 0]
  deviations: [0.33, 0.36, 0.25, 0.2, 0.16, 8]
  correlations: {
    DS-ASA: 0.7, SF-ASD: -0.4, SF-DS: -0.4}
  clusters: 14
  delay_scaling: 1.5
  cluster_shadowing_db: 3
  cluster_spreads: [2, 10, 3, 7]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.19, 1.1072]
  xpr_db: [4, 0]
  sf_distance: 50
  path_loss:
    - [3.5, 100, 35, 1.5, 95.28, 8]
    - [5, 1000, 30, 2.5, 135.97, 8]
    - [2, 4500, 35, 1.5, 153.4, 8]

imt-a/rma-los:
  site: [35, 300]
  means: [-7.49, 0.9, 1.52, 0.169, 0.47, 0, 7]
  deviations: [0.55, 0.38, 0.24, 0.34, 0.4, 4, 4]
  correlations: {
    SF-DS: -0.5}
  clusters: 11
  delay_scaling: 3.8
  cluster_shadowing_db: 3
  cluster_spreads: [2, 3, 0.553, 3]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.123, 1.031]
  xpr_db: [12, 0]
  sf_distance: 37
  path_loss:
    - [3.5, 100, 35, 1.5, 84.2, 4]
    - [5, 1000, 30, 2.5, 108.56, 4]
    - [0.8, 4000, 35, 1.5, 117.63, 6]

imt-a/rma-nlos:
  site: [35, 300]
  means: [-7.43, 0.95, 1.52, 0.223, 0.58, 0]
  deviations: [0.48, 0.45, 0.13, 0.3, 0.37, 8]
  correlations: {
    DS-ASD: -0.4, SF-ASD: 0.6, SF-DS: -0.5}
  clusters: 10
  delay_scaling: 1.7
  cluster_shadowing_db: 3
  cluster_spreads: [2, 3, 0.627, 3]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.09, 0.957]
  elevation_offset: 0.378
  xpr_db: [7, 0]
  sf_distance: 120
  path_loss:
    - [3.5, 100, 35, 1.5, 92.67, 8]
    - [5, 1000, 30, 2.5, 133.26, 8]
    - [0.8, 4000, 35, 1.5, 140.86, 8]

3gpp/inh-los:
  site: [3, 15]
  means: [-7.7005, 1.6, 1.6204, 1.0195, 1.2203, 0, 7]
  deviations: [0.18, 0.18, 0.2204, 0.4099, 0.2302, 3, 4]
  correlations: {
    DS-ASD: 0.6, DS-ASA: 0.8, SF-ASA: -0.5, SF-ASD: -0.4, SF-DS: -0.8, ASD-ASA: 0.4,
    K-DS: -0.5, SF-K: 0.5, SF-ESD: 0.2, SF-ESA: 0.3, K-ESA: 0.1, DS-ESD: 0.1,
    DS-ESA: 0.2, ASD-ESD: 0.5, ASA-ESA: 0.5}
  clusters: 15
  delay_scaling: 3.6
  cluster_shadowing_db: 6
  cluster_spreads: [5, 8, 3.922, 9]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.211, 1.1088]
  xpr_db: [11, 4]
  sf_distance: 10
  path_loss:
    - [2, 12, 3, 1, 57.19, 3]
    - [3.5, 30, 3, 1.5, 68.84, 3]
    - [5, 90, 6, 1.5, 80.2, 3]

3gpp/inh-nlos:
  site: [3, 15]
  means: [-7.4096, 1.62, 1.77, 1.08, 1.2602, 0]
  deviations: [0.1395, 0.25, 0.1604, 0.36, 0.6699, 8.03]
  correlations: {
    DS-ASD: 0.4, SF-ASA: -0.4, SF-DS: -0.5, DS-ESD: -0.27, DS-ESA: -0.06, ASD-ESD: 0.35,
    ASD-ESA: 0.23, ASA-ESD: -0.08, ASA-ESA: 0.43, ESD-ESA: 0.42}
  clusters: 19
  delay_scaling: 3
  cluster_shadowing_db: 3
  cluster_spreads: [5, 11, 4.508, 9]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.273, 1.184]
  xpr_db: [10, 4]
  sf_distance: 6
  path_loss:
    - [2, 12, 3, 1, 66.36, 8.03]
    - [3.5, 30, 3, 1.5, 87.44, 8.03]
    - [5, 90, 6, 1.5, 109.57, 8.03]

3gpp/umi-los:
  site: [10, 100]
  means: [-7.2968, 1.1773, 1.6777, -0.21, 0.6647, 0, 9]
  deviations: [0.38, 0.41, 0.2891, 0.35, 0.3139, 4, 5]
  correlations: {
    DS-ASD: 0.5, DS-ASA: 0.8, SF-ASA: -0.4, SF-ASD: -0.5, SF-DS: -0.4, ASD-ASA: 0.4,
    K-ASD: -0.2, K-ASA: -0.3, K-DS: -0.7, SF-K: 0.5, DS-ESA: 0.2, ASD-ESD: 0.5,
    ASD-ESA: 0.3}
  clusters: 12
  delay_scaling: 3
  cluster_shadowing_db: 3
  cluster_spreads: [3, 17, 0.231, 7]
  cluster_delay_spread_ns: 5
  angle_scaling: [1.146, 1.104]
  xpr_db: [9, 3]
  sf_distance: 10
  path_loss:
    - [2, 40, 10, 1.5, 72.27, 4]
    - [3.5, 120, 10, 2.5, 86.96, 4]
    - [5, 1500, 10, 1.5, 126.35, 4]

3gpp/umi-nlos:
  site: [10, 100]
  means: [-6.9868, 1.3798, 1.7577, -0.11, 0.8939, 0]
  deviations: [0.3845, 0.4019, 0.3327, 0.35, 0.3643, 7.82]
  correlations: {
    DS-ASA: 0.4, SF-ASA: -0.4, SF-DS: -0.7, DS-ESD: -0.5, ASD-ESD: 0.5, ASD-ESA: 0.5,
    ASA-ESA: 0.2}
  clusters: 19
  delay_scaling: 2.1
  cluster_shadowing_db: 3
  cluster_spreads: [10, 22, 0.291, 7]
  cluster_delay_spread_ns: 11
  angle_scaling: [1.273, 1.184]
  elevation_offset: 1.995
  xpr_db: [8, 3]
  sf_distance: 13
  path_loss:
    - [2, 40, 10, 1.5, 85.7, 7.82]
    - [3.5, 120, 10, 2.5, 107.11, 7.82]
    - [5, 1500, 10, 1.5, 149.4, 7.82]

3gpp/uma-los:
  site: [25, 200]
  means: [-7.0299, 1.1467, 1.81, 0.33, 0.95, 0, 9]
  deviations: [0.66, 0.28, 0.2, 0.4, 0.16, 4, 3.5]
  correlations: {
    DS-ASD: 0.4, DS-ASA: 0.8, SF-ASA: -0.5, SF-ASD: -0.5, SF-DS: -0.4, K-ASA: -0.2,
    K-DS: -0.4, SF-ESA: -0.8, DS-ESD: -0.2, ASD-ESD: 0.5, ASA-ESD: -0.3, ASA-ESA: 0.4}
  clusters: 12
  delay_scaling: 2.5
  cluster_shadowing_db: 3
  cluster_spreads: [5, 11, 0.802, 7]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.146, 1.104]
  xpr_db: [8, 4]
  sf_distance: 37
  path_loss:
    - [2, 80, 25, 1.5, 76.28, 4]
    - [3.5, 400, 30, 2.5, 96.15, 4]
    - [5, 3000, 25, 1.5, 128.8, 4]

3gpp/uma-nlos:
  site: [25, 200]
  means: [-6.4387, 1.411, 1.8699, 0.48, 1.2602, 0]
  deviations: [0.39, 0.28, 0.11, 0.49, 0.16, 6]
  correlations: {
    DS-ASD: 0.4, DS-ASA: 0.6, SF-ASD: -0.6, SF-DS: -0.4, ASD-ASA: 0.4, SF-ESA: -0.4,
    DS-ESD: -0.5, ASD-ESD: 0.5, ASD-ESA: -0.1}
  clusters: 20
  delay_scaling: 2.3
  cluster_shadowing_db: 3
  cluster_spreads: [2, 15, 1.132, 7]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.289, 1.178]
  elevation_offset: 3.175
  xpr_db: [7, 3]
  sf_distance: 50
  path_loss:
    - [2, 80, 25, 1.5, 94.64, 6]
    - [3.5, 400, 30, 2.5, 125.55, 6]
    - [5, 3000, 25, 1.5, 163.41, 6]

3gpp/rma-los:
  site: [35, 300]
  means: [-7.49, 0.9, 1.52, 0.169, 0.47, 0, 7]
  deviations: [0.55, 0.38, 0.24, 0.34, 0.4, 4, 4]
  correlations: {
    SF-DS: -0.5, SF-ESD: 0.01, SF-ESA: -0.17, K-ESA: -0.02, DS-ESD: -0.05, DS-ESA: 0.27,
    ASD-ESD: 0.73, ASD-ESA: -0.14, ASA-ESD: -0.2, ASA-ESA: 0.24, ESD-ESA: -0.07}
  clusters: 11
  delay_scaling: 3.8
  cluster_shadowing_db: 3
  cluster_spreads: [2, 3, 0.553, 3]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.123, 1.031]
  xpr_db: [12, 4]
  sf_distance: 37
  path_loss:
    - [3.5, 100, 35, 1.5, 84.2, 4]
    - [5, 1000, 30, 2.5, 108.56, 4]
    - [0.8, 4000, 35, 1.5, 117.63, 6]

3gpp/rma-nlos:
  site: [35, 300]
  means: [-7.43, 0.95, 1.52, 0.223, 0.58, 0]
  deviations: [0.48, 0.45, 0.13, 0.3, 0.37, 8]
  correlations: {
    DS-ASD: -0.4, SF-ASD: 0.6, SF-DS: -0.5, SF-ESD: -0.04, SF-ESA: -0.25, DS-ESD: -0.1,
    DS-ESA: -0.4, ASD-ESD: 0.42, ASD-ESA: -0.27, ASA-ESD: -0.18, ASA-ESA: 0.26, ESD-ESA: -0.27}
  clusters: 10
  delay_scaling: 1.7
  cluster_shadowing_db: 3
  cluster_spreads: [2, 3, 0.627, 3]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.09, 0.957]
  elevation_offset: 0.378
  xpr_db: [7, 3]
  sf_distance: 120
  path_loss:
    - [3.5, 100, 35, 1.5, 92.67, 8]
    - [5, 1000, 30, 2.5, 133.26, 8]
    - [0.8, 4000, 35, 1.5, 140.86, 8]
