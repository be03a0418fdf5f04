// A transmitter's delay line: the samples that it has sent, which all of its links read.
#pragma once

#include <cstdint>

#include "buffer.hpp"
#include "loops.hpp"
#include "power_meter.hpp"

namespace gbsm {

// A sample's number, counted from the start of the stream.
using Index = std::int64_t;

class DelayLine {
public:
    DelayLine(std::size_t ports, double sample_rate, const Loops& loops);

    std::size_t ports() const { return lines_.size(); }
    // The number of the next sample to be written.
    Index end() const { return end_; }
    std::size_t non_finite() const { return non_finite_; }
    const PowerMeter& meter() const { return meter_; }

    // Each reader says which sample is the oldest that it still needs. The rest are dropped.
    std::size_t add_reader();
    void set_oldest_needed(std::size_t reader, Index oldest) { needed_[reader] = oldest; }

    // Appends n samples to each port, with zero for those that are not finite.
    void write(const Complex* const* in, std::size_t n);
    // Appends n zeros. It stores only those that a reader needs.
    void skip(std::size_t n);
    // Removes the last n samples, which no reader may have filtered yet.
    void take_back(std::size_t n);

    // Whether all ports are zero from `first` until `stop`.
    bool is_silent(Index first, Index stop) const;
    // n samples of a port from `first` on, with zero for those before `valid_from`. They are copied
    // into `spare` only if some are such zeros. WIDEST more can be read after them.
    const Complex* read(std::size_t port, Index first, std::size_t n, Index valid_from,
                        Buffer<Complex>& spare) const;

    // Passes the samples before `stop` through the power meter, as far as they fill its blocks.
    void measure(Index stop);
    // The meter's mean as it stood before a sample. All whole blocks before that must be measured.
    float power_before(Index sample) const { return means_[(sample - start_) / METER_BLOCK]; }

private:
    Index oldest_needed() const;
    void make_room(std::size_t n);

    std::vector<Buffer<Complex>> lines_;
    const Loops& loops_;
    std::vector<Index> needed_;
    // The lines hold the samples from start_ until end_. start_ and measured_ begin a meter block.
    Index start_ = 0, end_ = 0, measured_ = 0;
    Index silent_from_ = 0; // all later samples are zero
    std::size_t non_finite_ = 0;
    PowerMeter meter_;
    std::vector<float> means_{0.f}; // before each block from start_ to measured_
};

} // namespace gbsm
