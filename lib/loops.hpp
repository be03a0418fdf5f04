// The inner loops, as a table of functions for one instruction set.
//
// Complex arrays are interleaved unless a comment says that they are split, which means all the
// real parts and then all the imaginary ones. Counts are of complex numbers.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gbsm {

// Rays of a path, and taps of a run, come in multiples of this, padded with zeros.
constexpr std::size_t LANES = 8;
// The length of the fractional delay filter, and its tap for a delay of zero.
constexpr std::size_t DELAY_TAPS = 32;
constexpr std::size_t LATENCY = DELAY_TAPS / 2 - 1;
// The number of coefficients in a snapshot's polynomials.
constexpr std::size_t TERMS = 5;
// The samples that the power meter takes at a time.
constexpr std::size_t METER_BLOCK = 32;

// A path's fractional delay: it lies `between` a row of the table and the next, which hold each
// value twice, and starts at tap `offset`.
struct Pulse {
    const float* row;
    float between;
    std::size_t offset;
};

struct Loops {
    const char* name;
    std::size_t width; // floats in a vector

    // Copies samples, with zero for those that are not finite. Returns how many those were.
    std::size_t (*copy_finite)(const float* in, float* out, std::size_t n);

    // How many samples have a part beyond +-1.
    std::size_t (*count_clipped)(const float* samples, std::size_t n);

    // samples[i] += amplitudes[i] times the noise of gbsm.engine.noise for `key` at `first + i`.
    // A steady amplitude is given once.
    void (*add_noise)(float* samples, std::uint64_t key, std::uint64_t first,
                      const float* amplitudes, bool steady, std::size_t n);

    // powers[i] = |samples[i]|^2, added to what is there if accumulate is set. A power that is huge
    // or not finite counts as zero.
    void (*add_powers)(const float* samples, float* powers, std::size_t n, bool accumulate);

    // For each of n blocks of METER_BLOCK powers: their sum, and how many exceed that share of it.
    void (*measure_blocks)(const float* powers, float share, float* sums, float* counts,
                           std::size_t n);

    // out (split) = exp(2 pi j p(x)), for n polynomials stored as [TERMS][n].
    void (*phasors)(const double* coefficients, double x, float* out, std::size_t n);

    // out = p(x), for n real polynomials stored as [TERMS][n].
    void (*polynomials)(const float* coefficients, float x, float* out, std::size_t n);

    // out = a b, all split.
    void (*multiply_split)(const float* a, const float* b, float* out, std::size_t n);

    // out[path] = the sum over the path's rays of a b. a and b are split, as [paths][rays].
    void (*sum_rays)(const float* a, const float* b, float* out, std::size_t paths,
                     std::size_t rays);

    // taps[pair][offset + i] += gains[pair][p] pulse[i], for each path p. A pair has `size` taps.
    void (*add_pulses)(const float* gains, const Pulse* pulses, float* taps, std::size_t paths,
                       std::size_t pairs, std::size_t size);

    // out[i] += the sum over k < taps of (h0[k] + (weight + i step) (h1[k] - h0[k])) x[i - k].
    void (*convolve)(const float* h0, const float* h1, std::size_t taps, float weight, float step,
                     const float* x, float* out, std::size_t n);

    // out[i] += (h0 + (weight + i step) (h1 - h0)) x[i], for single taps h0 and h1.
    void (*one_tap)(const float* h0, const float* h1, float weight, float step, const float* x,
                    float* out, std::size_t n);

    // y0 = x h0 and y1 = x h1, added to what is there if accumulate is set.
    void (*multiply_pair)(const float* x, const float* h0, const float* h1, float* y0, float* y1,
                          std::size_t n, bool accumulate);

    // out[i] = scale (y0[i] + (weight + i step) (y1[i] - y0[i])), added to what is there if
    // accumulate is set.
    void (*cross_fade)(const float* y0, const float* y1, float weight, float step, float scale,
                       float* out, std::size_t n, bool accumulate);
};

} // namespace gbsm
