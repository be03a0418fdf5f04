# The figures of 3GPP TR 38.901 v19.4.0, Table 7.5-6, that differ from those in 3gpp.yaml.

umi-los:
  large_scale:
    ds:  {mean: [-0.18, 1, -7.28], std: 0.39}
    asd: {std: [0.08, 1, 0.29]}
    asa: {mean: [-0.07, 1, 1.66], std: [0.021, 1, 0.26]}
    esa: {mean: [-0.11, 1, 0.81], std: [-0.03, 1, 0.29]}

umi-nlos:
  large_scale:
    ds:  {mean: [-0.22, 1, -6.87], std: [0.19, 1, 0.22]}
    asd: {mean: [-0.24, 1, 1.54], std: [0.1, 1, 0.33]}
    asa: {mean: [-0.07, 1, 1.76], std: [0.05, 1, 0.27]}
    esa: {mean: [-0.03, 1, 0.92], std: [-0.05, 1, 0.35]}

uma-los:
  large_scale:
    ds:  {mean: [-0.0794, 0, -7.067], std: [0.026, 0, 0.57]}
    asd: {mean: 0.92, std: 0.31}
    asa: {mean: 1.76, std: 0.19}
    esa: {mean: 0.96, std: 0.15}
  cluster_spreads: [3.58, 11, null, 7]

uma-nlos:
  large_scale:
    ds:  {mean: [-0.134, 0, -6.47]}
    asd: {mean: 1.09, std: 0.44}
    asa: {mean: [-0.25, 0, 2.04], std: [-0.03, 0, 0.17]}
    esa: {mean: [-0.2856, 0, 1.445], std: 0.17}
  cluster_spreads: [1.8, 15, null, 7]

uma-o2i:
  large_scale:
    asd: {mean: 0.58, std: 0.7}
  cluster_spreads: [1.8, 8, null, 3]
