// A receiver's filters, one for each link that it hears, and the sum of their outputs and its noise.
#pragma once

#include <atomic>

#include "filter.hpp"
#include "noise.hpp"

namespace gbsm {

// A call is `begin`, then every partial sum, then `measure` and `finish`, and then `end`.
//
// The links that are not silent are dealt out to a few partial sums, which threads can work on at
// the same time. Their number does not depend on the threads, so neither does the rounding.
class FilterBank {
public:
    FilterBank(const Kernel& kernel, const std::vector<std::shared_ptr<DelayLine>>& lines,
               const std::vector<std::uint64_t>& noise_keys);

    std::size_t num_rx() const { return num_rx_; }
    Filter& filter(std::size_t link) { return filters_.at(link); }
    Noise& noise() { return noise_; }
    // The samples that it has given out or skipped, and how many of them had a part beyond +-1.
    Index count() const { return next_; }
    std::size_t clipped() const { return clipped_; }

    // The links that lack a snapshot for some of the next n samples, and are not silent.
    std::vector<std::size_t> links_to_load(std::size_t n) const;
    void skip(std::size_t n);

    // Starts a call that writes the next n samples to `out`.
    void begin(Complex* const* out, std::size_t n);
    std::size_t samples() const { return n_; }
    std::size_t partial_sums() const { return std::min(active_.size(), PARTIAL_SUMS); }
    // Rough nanoseconds.
    double cost(std::size_t sum) const;
    double finishing_cost() const;

    // A partial sum is worked out whole. If it has only one filter, it can also go frame by frame.
    void run(std::size_t sum);
    const Filter* only_filter(std::size_t sum) const;
    void run(std::size_t sum, const Frame& frame, std::size_t thread);

    // Passes the call's input through the power meters.
    void measure();
    // Whether `run` finishes its samples itself, while they are in the cache.
    bool finishes_at_once() const { return active_.size() == 1 && !noise_.follows_input(); }
    // Adds up n samples from place `start` of the call on, adds the noise, and counts those that clip.
    void finish(std::size_t start, std::size_t n);
    void end();

private:
    static constexpr std::size_t PARTIAL_SUMS = 4;

    const Loops& loops_;
    std::size_t num_rx_;
    std::vector<Filter> filters_;
    Noise noise_;
    Index next_ = 0;
    std::size_t clipped_ = 0;

    // Of the call in progress.
    std::size_t n_ = 0;
    std::vector<Filter*> active_;
    std::vector<Complex*> rows_; // [partial sum][port]; the first sum is in the output itself
    Buffer<Complex> other_sums_;
    alignas(64) std::atomic<std::size_t> newly_clipped_{0};
};

} // namespace gbsm
