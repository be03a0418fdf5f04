// The time-variant MIMO filter. A call is cut into frames, which threads share.
#pragma once

#include <atomic>
#include <functional>

#include "convolver.hpp"
#include "power_meter.hpp"

namespace gbsm {

class Filter {
public:
    Filter(std::size_t num_tx, std::size_t num_rx, double sample_rate, const float* pulses,
           std::size_t phases, const Loops& loops, std::size_t threads);

    std::size_t num_tx() const { return num_tx_; }
    std::size_t num_rx() const { return num_rx_; }
    const Loops& loops() const { return loops_; }
    const PowerMeter& meter() const { return meter_; }

    // Starts a snapshot. The delay line keeps `history` samples at least.
    void load(const std::vector<BundleView>& bundles, const Knots& knots, std::size_t history);

    // Filters n samples of each port, of which the first is sample `position` of the snapshot.
    // This thread calls `meanwhile` first, while any helpers make a start.
    Counts process(const Complex* const* in, Complex* const* out, std::size_t n,
                   std::size_t position, const std::function<void()>& meanwhile);

    void skip(std::size_t n)
    {
        line_.push_silence(n);
        meter_.skip(n);
    }

private:
    // A stretch of frames. Its own thread takes them from the front, and threads that have run out
    // take them from the back. Each so goes from one knot to the next, and shares its taps.
    struct alignas(64) Share {
        std::atomic<std::ptrdiff_t> left{0};
        std::atomic<std::size_t> back{0};
        std::size_t front = 0;
        Counts counts;
    };

    void work(const Call& call, std::size_t own, std::size_t threads);

    std::size_t num_tx_, num_rx_;
    const Loops& loops_;
    DelayLine line_;
    PowerMeter meter_;
    std::size_t samples_ = 0;
    std::vector<Convolver> convolvers_;
    std::size_t loaded_ = 1; // how many of them hold the present snapshot
    std::vector<Frame> frames_;
    std::vector<Share> shares_;
};

} // namespace gbsm
