// Plans for the FFT in fft_loops.hpp, shared by every filter in the process.
#pragma once

#include "loops.hpp"

namespace gbsm {

// Sizes are multiples of the smallest: by a power of two, or by three or five times one.
constexpr std::size_t SMALLEST_FFT = 4 * WIDEST;
std::size_t next_fft_size(std::size_t size);

// The plan for vectors of `width` floats. It lasts as long as the process.
const FftPlan& fft_plan(std::size_t size, std::size_t width);

} // namespace gbsm
