"""The standards' fixed profiles: clustered delay lines, tapped delay lines and AWGN."""
