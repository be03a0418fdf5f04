// A receiver's noise. gbsm/engine/noise.py describes its samples.
#pragma once

#include <memory>

#include "delay_line.hpp"

namespace gbsm {

class Noise {
public:
    // There is a key for each port. `lines` are those of the transmitters that the receiver hears.
    Noise(std::vector<std::uint64_t> keys, std::vector<std::shared_ptr<DelayLine>> lines,
          const Loops& loops)
        : keys_(std::move(keys)), lines_(std::move(lines)), loops_(loops)
    {
    }

    // From sample `since` on, the noise is the keys' from `index` on. Its rms is `fixed`, plus
    // `relative` times the highest rms among the lines. Each has n values, and the last one holds.
    void set(Index since, std::uint64_t index, const float* fixed, const float* relative,
             std::size_t n);

    bool is_on() const { return is_on_; }
    // Whether the lines must be measured before it is added.
    bool follows_input() const { return follows_input_; }

    // Adds it to n samples from `place` on in each port. The first is number `first` of the stream.
    void add(Complex* const* ports, std::size_t place, Index first, std::size_t n) const;

private:
    void amplitudes(Index first, std::size_t n, float* out) const;

    std::vector<std::uint64_t> keys_;
    std::vector<std::shared_ptr<DelayLine>> lines_;
    const Loops& loops_;
    Index since_ = 0;
    std::uint64_t index_ = 0;
    std::vector<float> fixed_, relative_;
    bool is_on_ = false, follows_input_ = false;
};

} // namespace gbsm
