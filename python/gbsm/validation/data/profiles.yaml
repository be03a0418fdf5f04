# What `gbsm validate` expects of the delay lines: figures worked out from the standards' tables, and
# not from the model's copy of them. Sources: 3GPP TR 38.901 v17.0.0, Tables 7.7.1-1 to 7.7.2-5, at a
# delay spread of 100 ns; TS 36.104, Annex B.2; TS 38.101-4 and TS 38.101-5, Annex B.2.1; and
# TR 38.811 v15.4.0, Tables 6.9.2-1 to 6.9.2-4, at 100 ns for A and B and 5 ns for C and D.
#
# `delays_ns` are the mean, the rms spread and the longest. `paths` are their number, and then their
# effective number, which is one over the sum of their squared shares of the power. `direct` is the
# share of the specular ray. Angles are in degrees, in the order azimuth of departure and of arrival,
# then elevation of each. `mean_angles` and `angle_spreads` are the circular mean of all rays and
# the rms about it. `cluster_spreads` are those within a cluster.

tapped:
  tdl-a: {delays_ns: [88.7743, 100.006, 965.86], paths: [23, 6.9517], direct: 0}
  tdl-b: {delays_ns: [76.9418, 99.9989, 478.34], paths: [23, 13.7739], direct: 0}
  tdl-c: {delays_ns: [72.8855, 99.9996, 865.23], paths: [24, 11.157], direct: 0}
  tdl-d: {delays_ns: [16.9475, 99.3721, 1252.5], paths: [14, 1.2649], direct: 0.8878}
  tdl-e: {delays_ns: [18.2902, 100.024, 2065.19], paths: [15, 1.2486], direct: 0.8942}
  epa: {delays_ns: [44.201, 43.1292, 410], paths: [7, 4.201], direct: 0}
  eva: {delays_ns: [253.916, 356.652, 2510], paths: [9, 5.6645], direct: 0}
  etu: {delays_ns: [561.239, 990.938, 5000], paths: [9, 7.7517], direct: 0}
  tdla30: {delays_ns: [25.6063, 30.0006, 290], paths: [12, 3.7397], direct: 0}
  tdlb100: {delays_ns: [75.5192, 100.37, 480], paths: [12, 9.6552], direct: 0}
  tdlc300: {delays_ns: [212.724, 300.295, 2595], paths: [12, 5.9044], direct: 0}
  tdlc60: {delays_ns: [44.8732, 59.9794, 520], paths: [12, 3.6371], direct: 0}
  tdld30: {delays_ns: [5.0933, 30.0103, 375], paths: [11, 1.2618], direct: 0.8882}
  tdla10: {delays_ns: [8.8125, 9.9959, 96], paths: [16, 2.921], direct: 0}
  tdld10: {delays_ns: [1.6736, 9.9117, 126], paths: [11, 1.2605], direct: 0.8887}
  ntn-tdl-a: {delays_ns: [64.3354, 99.9972, 284.16], paths: [3, 2.1009], direct: 0}
  ntn-tdl-b: {delays_ns: [53.3293, 99.994, 573.92], paths: [4, 2.7713], direct: 0}
  ntn-tdl-c: {delays_ns: [0.339078, 4.99978, 74.062], paths: [3, 1.1992], direct: 0.90908}
  ntn-tdl-d: {delays_ns: [0.942025, 4.99994, 36.67], paths: [4, 1.4147], direct: 0.83366}
  ntn-tdla100: {delays_ns: [64.6799, 100.381, 285], paths: [3, 2.0963], direct: 0}
  ntn-tdlc5: {delays_ns: [0.42187, 5.0134, 60], paths: [3, 1.3077], direct: 0.86502}
  rayleigh: {delays_ns: [0, 0, 0], paths: [1, 1], direct: 0}

clustered:
  cdl-a:
    delays_ns: [88.7743, 100.006, 965.86]
    paths: [23, 6.9517]
    direct: 0
    mean_angles: [-2.05, -164.4, -7.27, 2.32]
    angle_spreads: [73.66, 85.56, 28.56, 21.08]
    cluster_spreads: [5, 11, 3, 3]
    xpr_db: 10
  cdl-b:
    delays_ns: [76.9418, 99.9989, 478.34]
    paths: [23, 13.7739]
    direct: 0
    mean_angles: [-4.96, 176.61, -15.64, 18.24]
    angle_spreads: [41.6, 59.42, 5.96, 10.38]
    cluster_spreads: [10, 22, 3, 7]
    xpr_db: 8
  cdl-c:
    delays_ns: [72.8855, 99.9996, 865.23]
    paths: [24, 11.157]
    direct: 0
    mean_angles: [-19.68, 149.89, -9.33, 16.5]
    angle_spreads: [39.22, 70.99, 4.07, 10.42]
    cluster_spreads: [2, 15, 3, 7]
    xpr_db: 7
  cdl-d:
    delays_ns: [16.9475, 99.3721, 1252.5]
    paths: [14, 1.2649]
    direct: 0.8878
    mean_angles: [1.99, 178.21, -8.09, 8.48]
    angle_spreads: [15.72, 17.38, 2.45, 1.54]
    cluster_spreads: [5, 8, 3, 3]
    xpr_db: 11
  cdl-e:
    delays_ns: [18.2891, 100.002, 2064.19]
    paths: [15, 1.2486]
    direct: 0.8942
    mean_angles: [2.83, 179.26, -9.8, 9.47]
    angle_spreads: [12.82, 37.05, 1.42, 2.39]
    cluster_spreads: [5, 11, 3, 7]
    xpr_db: 8

# Rows of the correlation matrices of TS 38.101-4, Annex B.2.3, by their number. The standard numbers
# a pair of ports as tx * (number of rx ports) + rx. `ports` are tx by rx.
correlated:
  - {level: low, ports: [2, 2], rows: {0: [1, 0, 0, 0], 1: [0, 1, 0, 0]}}
  - {level: high, ports: [2, 2],
     rows: {0: [1, 0.9, 0.9, 0.81]}}
  - {level: medium, ports: [2, 2],
     rows: {0: [1, 0.9, 0.3, 0.27]}}
  - {level: medium-a, ports: [2, 4],
     rows: {0: [1, 0.9, 0.6561, 0.3874, 0.3, 0.27, 0.1968, 0.1162]}}
  - {level: high, ports: [4, 2],
     rows: {0: [1, 0.8999, 0.9883, 0.8894, 0.9542, 0.8587, 0.8999, 0.8099]}}
  - {level: medium, ports: [4, 4],
     rows: {0: [1, 0.9882, 0.9541, 0.8999, 0.8747, 0.8645, 0.8347, 0.7872, 0.5855, 0.5787, 0.5588, 0.527, 0.3, 0.2965, 0.2862, 0.27]}}
  - {level: high, ports: [4, 2], crossed: true,
     rows: {0: [1, 0, 0.9, 0, -0.3, 0, -0.27, 0], 7: [0, 0.27, 0, 0.3, 0, 0.9, 0, 1]}}
  - {level: medium, ports: [2, 2], crossed: true,
     rows: {0: [1, 0, -0.2, 0], 3: [0, 0.2, 0, 1]}}
