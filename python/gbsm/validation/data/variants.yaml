# What `gbsm validate` expects from outdoors to indoors, and of Release 19 of TR 38.901 (v19.4.0).
# The keys and the set-up are those of environments.yaml. `environment` and `inside` are the
# scenario's keys for the environment and the UE.

imt-a/umi-nlos indoors:
  environment: imt-a/umi-nlos
  inside: building
  site: [10, 100]
  means: [-6.62, 1.25, 1.76, 0.88, 1.01, 0]
  deviations: [0.32, 0.42, 0.16, 0.34, 0.43, 7]
  correlations: {
    DS-ASD: 0.4, DS-ASA: 0.4, SF-ASD: 0.2, SF-DS: -0.5}
  clusters: 12
  delay_scaling: 2.2
  cluster_shadowing_db: 4
  cluster_spreads: [5, 8, 3, 3]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.146, 1.104]

3gpp/umi-los indoors:
  environment: 3gpp/umi-los
  inside: building
  site: [10, 100]
  means: [-6.62, 1.25, 1.76, -0.21, 1.01, 0]
  deviations: [0.32, 0.42, 0.16, 0.35, 0.43, 7]
  correlations: {
    DS-ASD: 0.4, DS-ASA: 0.4, SF-ASD: 0.2, SF-DS: -0.5, DS-ESD: -0.6, DS-ESA: -0.2,
    ASD-ESD: -0.2, ASA-ESA: 0.5, ESD-ESA: 0.5}
  clusters: 12
  delay_scaling: 2.2
  cluster_shadowing_db: 4
  cluster_spreads: [5, 8, 0.231, 3]
  cluster_delay_spread_ns: 11
  angle_scaling: [1.146, 1.104]

3gpp/umi-nlos indoors:
  environment: 3gpp/umi-nlos
  inside: building
  site: [10, 100]
  means: [-6.62, 1.25, 1.76, -0.11, 1.01, 0]
  deviations: [0.32, 0.42, 0.16, 0.35, 0.43, 7]
  correlations: {
    DS-ASD: 0.4, DS-ASA: 0.4, SF-ASD: 0.2, SF-DS: -0.5, DS-ESD: -0.6, DS-ESA: -0.2,
    ASD-ESD: -0.2, ASA-ESA: 0.5, ESD-ESA: 0.5}
  clusters: 12
  delay_scaling: 2.2
  cluster_shadowing_db: 4
  cluster_spreads: [5, 8, 0.291, 3]
  cluster_delay_spread_ns: 11
  angle_scaling: [1.146, 1.104]
  elevation_offset: 1.995

3gpp/uma-nlos indoors:
  environment: 3gpp/uma-nlos
  inside: building
  site: [25, 200]
  means: [-6.62, 1.25, 1.76, 0.48, 1.01, 0]
  deviations: [0.32, 0.42, 0.16, 0.49, 0.43, 7]
  correlations: {
    DS-ASD: 0.4, DS-ASA: 0.4, SF-ASD: 0.2, SF-DS: -0.5, DS-ESD: -0.6, DS-ESA: -0.2,
    ASD-ESD: -0.2, ASA-ESA: 0.5, ESD-ESA: 0.5}
  clusters: 12
  delay_scaling: 2.2
  cluster_shadowing_db: 4
  cluster_spreads: [5, 8, 1.132, 3]
  cluster_delay_spread_ns: 11
  angle_scaling: [1.146, 1.104]
  elevation_offset: 3.175

3gpp/rma-los indoors:
  environment: 3gpp/rma-los
  inside: building
  site: [35, 300]
  means: [-7.47, 0.67, 1.66, 0.223, 0.93, 0]
  deviations: [0.24, 0.18, 0.21, 0.3, 0.22, 8]
  correlations: {
    ASD-ASA: -0.7, ASD-ESD: 0.66, ASD-ESA: 0.47, ASA-ESD: -0.55, ASA-ESA: -0.22}
  clusters: 10
  delay_scaling: 1.7
  cluster_shadowing_db: 3
  cluster_spreads: [2, 3, 0.627, 3]
  cluster_delay_spread_ns: 3.91
  angle_scaling: [1.09, 0.957]
  elevation_offset: 0.378

3gpp/umi-los (19):
  environment: {name: 3gpp/umi-los, release: 19}
  site: [10, 100]
  means: [-7.3976, 1.1773, 1.6143, -0.21, 0.7381, 0, 9]
  deviations: [0.39, 0.3423, 0.2737, 0.35, 0.2704, 4, 5]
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

3gpp/umi-nlos (19):
  environment: {name: 3gpp/umi-nlos, release: 19}
  site: [10, 100]
  means: [-7.0137, 1.3832, 1.7143, -0.11, 0.9004, 0]
  deviations: [0.3441, 0.3953, 0.3027, 0.35, 0.3173, 7.82]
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

3gpp/uma-los (19):
  environment: {name: 3gpp/uma-los, release: 19}
  site: [25, 200]
  means: [-7.1288, 0.92, 1.76, 0.33, 0.96, 0, 9]
  deviations: [0.5902, 0.31, 0.19, 0.4, 0.15, 4, 3.5]
  correlations: {
    DS-ASD: 0.4, DS-ASA: 0.8, SF-ASA: -0.5, SF-ASD: -0.5, SF-DS: -0.4, K-ASA: -0.2,
    K-DS: -0.4, SF-ESA: -0.8, DS-ESD: -0.2, ASD-ESD: 0.5, ASA-ESD: -0.3, ASA-ESA: 0.4}
  clusters: 12
  delay_scaling: 2.5
  cluster_shadowing_db: 3
  cluster_spreads: [3.58, 11, 0.802, 7]
  cluster_delay_spread_ns: 3.9099
  angle_scaling: [1.146, 1.104]

3gpp/uma-nlos (19):
  environment: {name: 3gpp/uma-nlos, release: 19}
  site: [25, 200]
  means: [-6.5743, 1.09, 1.8455, 0.48, 1.2228, 0]
  deviations: [0.39, 0.44, 0.1467, 0.49, 0.17, 6]
  correlations: {
    DS-ASD: 0.4, DS-ASA: 0.6, SF-ASD: -0.6, SF-DS: -0.4, ASD-ASA: 0.4, SF-ESA: -0.4,
    DS-ESD: -0.5, ASD-ESD: 0.5, ASD-ESA: -0.1}
  clusters: 20
  delay_scaling: 2.3
  cluster_shadowing_db: 3
  cluster_spreads: [1.8, 15, 1.132, 7]
  cluster_delay_spread_ns: 3.9099
  angle_scaling: [1.289, 1.178]
  elevation_offset: 3.175

3gpp/uma-los indoors (19):
  environment: {name: 3gpp/uma-los, release: 19}
  inside: building
  site: [25, 200]
  means: [-6.62, 0.58, 1.76, 0.33, 1.01, 0]
  deviations: [0.32, 0.7, 0.16, 0.4, 0.43, 7]
  correlations: {
    DS-ASD: 0.4, DS-ASA: 0.4, SF-ASD: 0.2, SF-DS: -0.5, DS-ESD: -0.6, DS-ESA: -0.2,
    ASD-ESD: -0.2, ASA-ESA: 0.5, ESD-ESA: 0.5}
  clusters: 12
  delay_scaling: 2.2
  cluster_shadowing_db: 4
  cluster_spreads: [1.8, 8, 0.802, 3]
  cluster_delay_spread_ns: 11
  angle_scaling: [1.146, 1.104]
