// A snapshot as a filter holds it: its taps, its place in the stream, and the cheapest way to apply it.
#pragma once

#include "delay_line.hpp"
#include "taps.hpp"

namespace gbsm {

// gbsm.engine.knots.Knots: where a snapshot's samples and knots lie.
struct Knots {
    std::size_t samples, spacing, segment;
    double first_x, x_per_sample;

    double x(std::size_t sample) const { return first_x + sample * x_per_sample; }
};

struct Snapshot {
    Snapshot(const Kernel& kernel, std::size_t num_tx, std::size_t num_rx,
             const std::vector<BundleView>& bundles, const Knots& knots);

    Index stop() const { return first + static_cast<Index>(knots.samples); }
    // Whether overlap-save is cheaper than the direct form for a frame of n samples.
    bool takes_fft(std::size_t n) const { return fft && fft_cost(fft->size, false) < direct_cost(n); }

    const Loops& loops;
    const std::size_t num_tx, num_rx;
    const Taps taps;
    const Knots knots;

    // Its filter sets these four.
    std::vector<double> common_cycles; // an oscillator's TERMS coefficients, or none
    std::uint64_t serial = 0;
    Index first = 0;      // the number of its first sample in the stream
    Index valid_from = 0; // earlier input counts as zero

    const FftPlan* fft = nullptr; // null if the direct form is always cheaper
    std::size_t frame = 0;        // the most samples that are filtered in one go
    double cost = 0;              // rough nanoseconds for each sample

private:
    double direct_cost(std::size_t n) const;
    double fft_cost(std::size_t size, bool with_spectra) const;
};

} // namespace gbsm
