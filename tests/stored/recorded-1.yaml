environment: {name: recorded, file: site-1.npz, playback_speed: 0.5, swap_ends: true, varies_with: place}
gain: path-loss
delay: absolute
recordings: [taps-1.npz]
