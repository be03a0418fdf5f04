// What the delay lines and filter banks of one network have in common.
#pragma once

#include <memory>

#include "buffer.hpp"
#include "loops.hpp"

namespace gbsm {

// The fractional delay pulses, each with zeros on both sides.
using PulseTable = std::shared_ptr<const Buffer<float>>;

struct Kernel {
    double sample_rate;
    PulseTable pulses;
    const Loops* loops;
    std::size_t threads; // the most that one call may use
};

} // namespace gbsm
