// A receiver's filters, one for each link that it hears, and the sum of their outputs.
#pragma once

#include "filter.hpp"

namespace gbsm {

class FilterBank {
public:
    FilterBank(const std::vector<std::shared_ptr<DelayLine>>& lines, std::size_t num_rx,
               double sample_rate, const PulseTable& pulses, const Loops& loops, std::size_t threads);

    std::size_t num_rx() const { return num_rx_; }
    const Loops& loops() const { return loops_; }
    Filter& filter(std::size_t link) { return filters_.at(link); }

    // Writes the next n samples of the sum, and returns how many clip. It calls `meanwhile` once,
    // and stays where it was if that throws.
    std::size_t process(Complex* const* out, std::size_t n, const std::function<void()>& meanwhile);

    void skip(std::size_t n);

    // The highest of the transmitters' measured powers, at each of the last n samples.
    void input_powers(std::size_t n, float* out) const;

private:
    std::size_t num_rx_;
    const Loops& loops_;
    std::vector<Filter> filters_;
    Index next_ = 0;
};

} // namespace gbsm
