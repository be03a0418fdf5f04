# 3GPP TR 38.901 v16.1.0 environments: Tables 7.5-6 to 7.5-10, with shadow fading from Table 7.4.1-1.
# `angle_scaling` is from Tables 7.5-2 and 7.5-4.
# UMi is the street canyon and InH the office.
# The layout is described in ../environments.py, and the sources in docs/standards.md.

inh-los:
  large_scale:
    ds:  {mean: [-0.01, 1, -7.692], std: 0.18, distance: 8}
    asd: {mean: 1.6, std: 0.18, distance: 7}
    asa: {mean: [-0.19, 1, 1.781], std: [0.12, 1, 0.119], distance: 5}
    esd: {mean: [-1.43, 1, 2.228], std: [0.13, 1, 0.3], distance: 4}
    esa: {mean: [-0.26, 1, 1.44], std: [-0.04, 1, 0.264], distance: 4}
    sf:  {mean: 0, std: 3, distance: 10}
    k:   {mean: 7, std: 4, distance: 4}
  correlations: {
    ds-asd: 0.6, ds-asa: 0.8, sf-asa: -0.5, sf-asd: -0.4, sf-ds: -0.8, asd-asa: 0.4,
    k-ds: -0.5, sf-k: 0.5, sf-esd: 0.2, sf-esa: 0.3, k-esa: 0.1, ds-esd: 0.1,
    ds-esa: 0.2, asd-esd: 0.5, asa-esa: 0.5}
  clusters: 15
  delay_scaling: 3.6
  cluster_shadowing_db: 6
  cluster_spreads: [5, 8, null, 9]
  angle_scaling: [1.211, 1.1088]
  xpr_db: [11, 4]
  lowest_frequency_ghz: 6

inh-nlos:
  large_scale:
    ds:  {mean: [-0.28, 1, -7.173], std: [0.1, 1, 0.055], distance: 5}
    asd: {mean: 1.62, std: 0.25, distance: 3}
    asa: {mean: [-0.11, 1, 1.863], std: [0.12, 1, 0.059], distance: 3}
    esd: {mean: 1.08, std: 0.36, distance: 4}
    esa: {mean: [-0.15, 1, 1.387], std: [-0.09, 1, 0.746], distance: 4}
    sf:  {mean: 0, std: 8.03, distance: 6}
  correlations: {
    ds-asd: 0.4, sf-asa: -0.4, sf-ds: -0.5, ds-esd: -0.27, ds-esa: -0.06, asd-esd: 0.35,
    asd-esa: 0.23, asa-esd: -0.08, asa-esa: 0.43, esd-esa: 0.42}
  clusters: 19
  delay_scaling: 3
  cluster_shadowing_db: 3
  cluster_spreads: [5, 11, null, 9]
  angle_scaling: [1.273, 1.184]
  xpr_db: [10, 4]
  lowest_frequency_ghz: 6

umi-los:
  large_scale:
    ds:  {mean: [-0.24, 1, -7.14], std: 0.38, distance: 7}
    asd: {mean: [-0.05, 1, 1.21], std: 0.41, distance: 8}
    asa: {mean: [-0.08, 1, 1.73], std: [0.014, 1, 0.28], distance: 8}
    esd: {mean: 0, std: 0.35, distance: 12}
    esa: {mean: [-0.1, 1, 0.73], std: [-0.04, 1, 0.34], distance: 12}
    sf:  {mean: 0, std: 4, distance: 10}
    k:   {mean: 9, std: 5, distance: 15}
  correlations: {
    ds-asd: 0.5, ds-asa: 0.8, sf-asa: -0.4, sf-asd: -0.5, sf-ds: -0.4, asd-asa: 0.4,
    k-asd: -0.2, k-asa: -0.3, k-ds: -0.7, sf-k: 0.5, ds-esa: 0.2, asd-esd: 0.5,
    asd-esa: 0.3}
  clusters: 12
  delay_scaling: 3
  cluster_shadowing_db: 3
  cluster_spreads: [3, 17, null, 7]
  cluster_delay_spread_ns: 5
  angle_scaling: [1.146, 1.104]
  xpr_db: [9, 3]
  departure_elevation: umi-los
  lowest_frequency_ghz: 2

umi-nlos:
  large_scale:
    ds:  {mean: [-0.24, 1, -6.83], std: [0.16, 1, 0.28], distance: 10}
    asd: {mean: [-0.23, 1, 1.53], std: [0.11, 1, 0.33], distance: 10}
    asa: {mean: [-0.08, 1, 1.81], std: [0.05, 1, 0.3], distance: 9}
    esd: {mean: 0, std: 0.35, distance: 10}
    esa: {mean: [-0.04, 1, 0.92], std: [-0.07, 1, 0.41], distance: 10}
    sf:  {mean: 0, std: 7.82, distance: 13}
  correlations: {
    ds-asa: 0.4, sf-asa: -0.4, sf-ds: -0.7, ds-esd: -0.5, asd-esd: 0.5, asd-esa: 0.5,
    asa-esa: 0.2}
  clusters: 19
  delay_scaling: 2.1
  cluster_shadowing_db: 3
  cluster_spreads: [10, 22, null, 7]
  cluster_delay_spread_ns: 11
  angle_scaling: [1.273, 1.184]
  xpr_db: [8, 3]
  departure_elevation: umi-nlos
  lowest_frequency_ghz: 2

uma-los:
  large_scale:
    ds:  {mean: [-0.0963, 0, -6.955], std: 0.66, distance: 30}
    asd: {mean: [0.1114, 0, 1.06], std: 0.28, distance: 18}
    asa: {mean: 1.81, std: 0.2, distance: 15}
    esd: {mean: 0, std: 0.4, distance: 15}
    esa: {mean: 0.95, std: 0.16, distance: 15}
    sf:  {mean: 0, std: 4, distance: 37}
    k:   {mean: 9, std: 3.5, distance: 12}
  correlations: {
    ds-asd: 0.4, ds-asa: 0.8, sf-asa: -0.5, sf-asd: -0.5, sf-ds: -0.4, k-asa: -0.2,
    k-ds: -0.4, sf-esa: -0.8, ds-esd: -0.2, asd-esd: 0.5, asa-esd: -0.3, asa-esa: 0.4}
  clusters: 12
  delay_scaling: 2.5
  cluster_shadowing_db: 3
  cluster_spreads: [5, 11, null, 7]
  cluster_delay_spread_ns: [-3.4084, 0, 6.5622]
  angle_scaling: [1.146, 1.104]
  xpr_db: [8, 4]
  departure_elevation: uma-los
  lowest_frequency_ghz: 6

uma-nlos:
  large_scale:
    ds:  {mean: [-0.204, 0, -6.28], std: 0.39, distance: 40}
    asd: {mean: [-0.1144, 0, 1.5], std: 0.28, distance: 50}
    asa: {mean: [-0.27, 0, 2.08], std: 0.11, distance: 50}
    esd: {mean: 0, std: 0.49, distance: 50}
    esa: {mean: [-0.3236, 0, 1.512], std: 0.16, distance: 50}
    sf:  {mean: 0, std: 6, distance: 50}
  correlations: {
    ds-asd: 0.4, ds-asa: 0.6, sf-asd: -0.6, sf-ds: -0.4, asd-asa: 0.4, sf-esa: -0.4,
    ds-esd: -0.5, asd-esd: 0.5, asd-esa: -0.1}
  clusters: 20
  delay_scaling: 2.3
  cluster_shadowing_db: 3
  cluster_spreads: [2, 15, null, 7]
  cluster_delay_spread_ns: [-3.4084, 0, 6.5622]
  angle_scaling: [1.289, 1.178]
  xpr_db: [7, 3]
  departure_elevation: uma-nlos
  lowest_frequency_ghz: 6

rma-los:
  large_scale:
    ds:  {mean: -7.49, std: 0.55, distance: 50}
    asd: {mean: 0.9, std: 0.38, distance: 25}
    asa: {mean: 1.52, std: 0.24, distance: 35}
    esd: {mean: 0, std: 0.34, distance: 15}
    esa: {mean: 0.47, std: 0.4, distance: 15}
    sf:  {mean: 0, std: 4, distance: 37}
    k:   {mean: 7, std: 4, distance: 40}
  correlations: {
    sf-ds: -0.5, sf-esd: 0.01, sf-esa: -0.17, k-esa: -0.02, ds-esd: -0.05, ds-esa: 0.27,
    asd-esd: 0.73, asd-esa: -0.14, asa-esd: -0.2, asa-esa: 0.24, esd-esa: -0.07}
  clusters: 11
  delay_scaling: 3.8
  cluster_shadowing_db: 3
  cluster_spreads: [2, 3, null, 3]
  angle_scaling: [1.123, 1.031]
  xpr_db: [12, 4]
  departure_elevation: rma-los

rma-nlos:
  large_scale:
    ds:  {mean: -7.43, std: 0.48, distance: 36}
    asd: {mean: 0.95, std: 0.45, distance: 30}
    asa: {mean: 1.52, std: 0.13, distance: 40}
    esd: {mean: 0, std: 0.3, distance: 50}
    esa: {mean: 0.58, std: 0.37, distance: 50}
    sf:  {mean: 0, std: 8, distance: 120}
  correlations: {
    ds-asd: -0.4, sf-asd: 0.6, sf-ds: -0.5, sf-esd: -0.04, sf-esa: -0.25, ds-esd: -0.1,
    ds-esa: -0.4, asd-esd: 0.42, asd-esa: -0.27, asa-esd: -0.18, asa-esa: 0.26, esd-esa: -0.27}
  clusters: 10
  delay_scaling: 1.7
  cluster_shadowing_db: 3
  cluster_spreads: [2, 3, null, 3]
  angle_scaling: [1.09, 0.957]
  xpr_db: [7, 3]
  departure_elevation: rma-nlos

# Outdoor to indoor. The elevation of departure is that of the outdoor state, but for RMa.

umi-o2i: &urban-o2i
  large_scale:
    ds:  {mean: -6.62, std: 0.32, distance: 10}
    asd: {mean: 1.25, std: 0.42, distance: 11}
    asa: {mean: 1.76, std: 0.16, distance: 17}
    esd: {distance: 25}
    esa: {mean: 1.01, std: 0.43, distance: 25}
    sf:  {mean: 0, std: 7, distance: 7}
  correlations: {
    ds-asd: 0.4, ds-asa: 0.4, sf-asd: 0.2, sf-ds: -0.5, ds-esd: -0.6, ds-esa: -0.2,
    asd-esd: -0.2, asa-esa: 0.5, esd-esa: 0.5}
  clusters: 12
  delay_scaling: 2.2
  cluster_shadowing_db: 4
  cluster_spreads: [5, 8, null, 3]
  cluster_delay_spread_ns: 11
  angle_scaling: [1.146, 1.104]
  xpr_db: [9, 5]

uma-o2i: *urban-o2i

rma-o2i:
  large_scale:
    ds:  {mean: -7.47, std: 0.24, distance: 36}
    asd: {mean: 0.67, std: 0.18, distance: 30}
    asa: {mean: 1.66, std: 0.21, distance: 40}
    esd: {mean: 0, std: 0.3, distance: 50}
    esa: {mean: 0.93, std: 0.22, distance: 50}
    sf:  {mean: 0, std: 8, distance: 120}
  correlations: {asd-asa: -0.7, asd-esd: 0.66, asd-esa: 0.47, asa-esd: -0.55, asa-esa: -0.22}
  clusters: 10
  delay_scaling: 1.7
  cluster_shadowing_db: 3
  cluster_spreads: [2, 3, null, 3]
  angle_scaling: [1.09, 0.957]
  xpr_db: [7, 3]
  departure_elevation: rma-nlos
