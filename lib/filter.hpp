// The time-variant MIMO filter of one link. A call is cut into frames, which threads share.
#pragma once

#include <atomic>
#include <functional>

#include "convolver.hpp"

namespace gbsm {

class Filter {
public:
    Filter(std::shared_ptr<DelayLine> line, std::size_t num_rx, double sample_rate,
           const PulseTable& pulses, const Loops& loops, std::size_t threads);

    DelayLine& line() const { return *line_; }

    // Starts a snapshot, of which the next sample is number `position`. From now on the delay line
    // keeps at least `history` samples before the next.
    void load(const std::vector<BundleView>& bundles, const Knots& knots, std::size_t position,
              std::size_t history);

    // Throws unless the snapshot and the delay line both have n more samples.
    void check_ready(std::size_t n) const;

    // Filters the next n samples, and returns how many outputs clip. `accumulate` and `is_last` are
    // as in a Call. This thread calls `meanwhile` first, while any helpers make a start.
    std::size_t process(Complex* const* out, std::size_t n, bool accumulate, bool is_last,
                        const std::function<void()>& meanwhile);

    // Moves on by n samples, whether they were filtered or not.
    void advance(std::size_t n);

private:
    // A stretch of frames. Its own thread takes them from the front, and threads that have run out
    // take them from the back. Each so goes from one knot to the next, and shares its taps.
    struct alignas(64) Share {
        std::atomic<std::ptrdiff_t> left{0};
        std::atomic<std::size_t> back{0};
        std::size_t front = 0;
        std::size_t clipped = 0;
    };

    void work(const Call& call, std::size_t own, std::size_t threads);

    std::shared_ptr<DelayLine> line_;
    std::size_t reader_;
    Index next_ = 0, history_ = 0, valid_from_ = 0;
    std::size_t position_ = 0, samples_ = 0; // of the snapshot
    std::vector<Convolver> convolvers_;
    std::size_t loaded_ = 1; // how many of them hold the present snapshot
    std::vector<Frame> frames_;
    std::vector<Share> shares_;
};

} // namespace gbsm
