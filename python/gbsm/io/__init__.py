"""IQ files, read and written in constant memory: raw, SigMF, WAV, .npy and SDR programs' own."""
