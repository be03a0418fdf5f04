// A snapshot's paths as filter taps at any knot.
#pragma once

#include <memory>

#include "rays.hpp"

namespace gbsm {

// A stretch of lags that some path touches during the snapshot. Taps are stored for these alone,
// one run after another, so that a few far echoes cost no more than a few near ones.
struct Run {
    std::size_t lag, length, offset;
};

// The fractional delay pulses, with each value twice, to multiply interleaved gains.
using PulseTable = std::shared_ptr<const Buffer<float>>;

// From the table of gbsm.engine.fractional_delay: [phases + 1][DELAY_TAPS].
PulseTable make_pulse_table(const float* pulses, std::size_t phases);

class Taps {
public:
    Taps(std::size_t num_tx, std::size_t num_rx, double sample_rate, const PulseTable& pulses,
         const Loops& loops);

    void load(const std::vector<BundleView>& bundles);

    const std::vector<Run>& runs() const { return runs_; }
    // Taps for each pair of ports.
    std::size_t size() const { return runs_.empty() ? 0 : runs_.back().offset + runs_.back().length; }
    // The shortest lag, and one past the longest.
    std::size_t first_lag() const { return runs_.empty() ? 0 : runs_.front().lag; }
    std::size_t end_lag() const { return runs_.empty() ? 0 : runs_.back().lag + runs_.back().length; }

    // Whether every path has a delay of exactly zero, so that only the tap at LATENCY is used.
    bool is_flat() const { return flat_; }

    // Rough nanoseconds for evaluate().
    double cost() const;

    // The taps at x, as [rx port][tx port][size()].
    void evaluate(double x, Buffer<Complex>& taps);

private:
    struct Path {
        double delay[TERMS];      // samples
        double lowest, highest;   // bounds of the delay over the snapshot
        std::size_t first_offset; // of the lag floor(lowest)
    };

    void find_runs();

    std::size_t num_tx_, num_rx_, phases_;
    double sample_rate_;
    const Loops* loops_;
    PulseTable table_;
    std::vector<Rays> bundles_;
    std::vector<Path> paths_;
    std::vector<Run> runs_;
    bool flat_ = false;
    Buffer<Complex> gains_;
    std::vector<Pulse> pulses_;
};

} // namespace gbsm
