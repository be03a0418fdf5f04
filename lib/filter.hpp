// The time-variant MIMO filter of one link: its snapshots, and its place in a delay line.
#pragma once

#include <list>

#include "convolver.hpp"

namespace gbsm {

class Filter {
public:
    Filter(const Kernel& kernel, std::shared_ptr<DelayLine> line, std::size_t num_rx);

    DelayLine& line() const { return *line_; }

    // Adds a snapshot, of which the next sample is number `position`. That is negative if it follows
    // one that is loaded. From its start on it replaces all others, and the delay line keeps at least
    // `history` samples.
    void load(const std::vector<BundleView>& bundles, const std::vector<double>& common_cycles,
              const Knots& knots, Index position, std::size_t history);
    void unload() { snapshots_.clear(); }

    // These three are about the next n samples. A silent filter gives zeros, and needs no snapshot.
    bool is_loaded(std::size_t n) const;
    bool is_silent(std::size_t n) const;
    double cost(std::size_t n) const { return n * snapshots_.front().cost; }

    // Cuts the next n samples into frames, and calls take(frame) for each.
    template <typename Take>
    void cut(std::size_t n, Take take) const;

    // Threads that filter at the same time must use different convolvers.
    void run(const Frame& frame, const Output& output, std::size_t convolver)
    {
        convolvers_[convolver].run(*line_, frame, output);
    }

    // Moves on by n samples, whether they were filtered or not.
    void advance(std::size_t n);

private:
    Kernel kernel_;
    std::shared_ptr<DelayLine> line_;
    std::size_t num_rx_, reader_;
    Index next_ = 0, history_ = 0, valid_from_ = 0;
    std::uint64_t loads_ = 0;
    std::list<Snapshot> snapshots_; // one after another, from that of the next sample on
    std::vector<Convolver> convolvers_;
};

template <typename Take>
void Filter::cut(std::size_t n, Take take) const
{
    Index next = next_;
    for (const Snapshot& snapshot : snapshots_) {
        const Knots& knots = snapshot.knots;
        const Index stop = std::min<Index>(next_ + n, snapshot.stop());
        std::size_t before = (next - snapshot.first) / knots.spacing * knots.spacing;
        for (; next < stop; before += knots.spacing) {
            const std::size_t after = std::min(before + knots.spacing, knots.samples - 1);
            const Index end = std::min<Index>(stop, snapshot.first + before + knots.spacing);
            while (next < end) {
                const std::size_t count = std::min<std::size_t>(end - next, snapshot.frame);
                take(Frame{&snapshot, next, count, before, after});
                next += count;
            }
        }
    }
}

} // namespace gbsm
