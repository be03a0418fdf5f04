// A snapshot's paths as filter taps at any knot.
#pragma once

#include "kernel.hpp"

namespace gbsm {

// The table of gbsm.engine.fractional_delay is [PHASES + 1][DELAY_TAPS].
constexpr std::size_t PHASES = 512;
PulseTable make_pulse_table(const float* pulses);

// A stretch of lags that some path touches during the snapshot. Taps are stored for these alone,
// one run after another, so that a few far echoes cost no more than a few near ones.
struct Run {
    std::size_t lag, length, offset;
};

// A part of a snapshot that holds up to two Doppler periods. The rays are summed at its NODES
// Chebyshev nodes alone, and the polynomial through those reaches the knots.
struct Segment {
    double middle, half; // it is x = middle + half t, for t from -1 to 1
    // At each node, the taps; or the paths' gains, if the taps are too many. After the first node
    // they are differences from that.
    Buffer<Complex> values;
};

// It keeps a copy of the bundles and never changes, so threads can share it.
class Taps {
public:
    Taps(const Kernel& kernel, std::size_t pairs, const std::vector<BundleView>& bundles);

    const std::vector<Run>& runs() const { return runs_; }
    // Taps for each pair of ports.
    std::size_t size() const { return runs_.empty() ? 0 : runs_.back().offset + runs_.back().length; }
    // The shortest lag, and one past the longest.
    std::size_t first_lag() const { return runs_.empty() ? 0 : runs_.front().lag; }
    std::size_t end_lag() const { return runs_.empty() ? 0 : runs_.back().lag + runs_.back().length; }

    // Whether every path has a delay of exactly zero, so that only the tap at LATENCY is used.
    bool is_flat() const { return flat_; }

    // Rough nanoseconds for each knot.
    double cost() const;

    void make_segment(double first_x, double last_x, Segment& segment) const;
    // The taps at an x within a segment, as [rx port][tx port][size()].
    void evaluate(const Segment& segment, double x, Buffer<Complex>& taps) const;

private:
    struct Bundle {
        explicit Bundle(const BundleView& given);
        Bundle(Bundle&&) = default; // a copy's view would point into the original

        std::vector<double> amplitudes, cycles;
        std::vector<float> tx, rx;
        BundleView view;
    };

    struct Path {
        std::size_t bundle, index;
        double delay[TERMS];      // samples
        double lowest, highest;   // bounds of the delay over the snapshot
        std::ptrdiff_t lag_to_tap; // from a lag in its run to the place of that tap
    };

    void find_runs();
    bool interpolates_taps() const;
    // How many a segment has for each node.
    std::size_t values() const;
    // The gains at a segment's nodes, as [NODES][path][rx port][tx port] with `stride` for each node.
    void sum_rays(const Segment& segment, Complex* gains, std::size_t stride) const;
    // From the paths' gains, and their delays at x. It writes LANES more than the taps.
    void make_taps(const Complex* gains, double x, Complex* taps) const;

    Kernel kernel_;
    std::size_t pairs_;
    std::vector<Bundle> bundles_;
    std::vector<Path> paths_; // those with any amplitude
    std::vector<Run> runs_;
    bool flat_ = false;
};

} // namespace gbsm
