// The inner loops, as a table of functions for one instruction set.
//
// Complex arrays are interleaved, but for spectra, which only these loops read. Counts are of
// complex numbers.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gbsm {

// The floats in the widest vector.
constexpr std::size_t WIDEST = 16;
// The taps of a run come in multiples of this, padded with zeros.
constexpr std::size_t LANES = WIDEST / 2;
// The length of the fractional delay filter, and its tap for a delay of zero.
constexpr std::size_t DELAY_TAPS = 32;
constexpr std::size_t LATENCY = DELAY_TAPS / 2 - 1;
// From one pulse to the next in their table, with the zeros between them.
constexpr std::size_t PULSE_ROW = DELAY_TAPS + LANES;
// The number of coefficients in a snapshot's polynomials.
constexpr std::size_t TERMS = 5;
// The instants of a segment at which the rays are summed.
constexpr std::size_t NODES = 16;
// The samples that the power meter takes at a time.
constexpr std::size_t METER_BLOCK = 32;
constexpr std::size_t NOISE_BATCH = 256;

// The arrays of gbsm.common.bundle.Bundle, as polynomial coefficients in rising order.
struct BundleView {
    std::size_t paths, rays, num_tx, num_rx;
    std::size_t tx_terms, rx_terms; // TERMS, or 1 for a constant
    const double* delays;           // [TERMS][paths], seconds
    const double* amplitudes;       // [TERMS][paths]
    const double* cycles;           // [TERMS][paths][rays]
    const float* tx;                // [tx_terms][num_tx][paths][rays], complex
    const float* rx;                // [rx_terms][num_rx][paths][rays], complex
};

// One pass of an FFT. Its butterflies take `radix` vectors that lie `stride` apart.
struct FftPass {
    std::size_t radix, stride;
    const float* twiddles; // [stride][radix - 1][real, imaginary][width]
};

constexpr std::size_t TAIL_VECTORS = 16;

struct FftPlan {
    std::size_t size, num_passes;
    const FftPass* passes;
    const float* last_twiddles; // for the steps within four vectors
    // What the passes make of each of the last vectors: [four vectors][TAIL_VECTORS, the last first].
    // It is null in a large plan.
    const float* tail_factors;
};

// A path's fractional delay: it lies `between` a row of the table and the next, and starts at tap
// `offset`.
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

    // How many samples are left without the zeros at their end.
    std::size_t (*without_last_zeros)(const float* samples, std::size_t n);

    // out += in
    void (*add)(const float* in, float* out, std::size_t n);

    // How many samples have a part beyond +-1.
    std::size_t (*count_clipped)(const float* samples, std::size_t n);

    // samples[i] += amplitudes[i] times the noise of gbsm.engine.noise for `key` at `first + i`.
    // n is at most NOISE_BATCH, and so many amplitudes can be read.
    void (*add_noise)(float* samples, std::uint64_t key, std::uint64_t first,
                      const float* amplitudes, std::size_t n);

    // A sample's power is the sum over the ports, in which one that is huge counts as zero. For each
    // of n blocks of METER_BLOCK: the sum of the powers, and how many exceed that share of it. Both
    // arrays have room for a multiple of WIDEST.
    void (*measure_blocks)(const float* const* ports, std::size_t num_ports, float share, float* sums,
                           float* counts, std::size_t n);

    // The gains of one path at x = middle + half nodes[i], as [NODES][rx port][tx port] with
    // `stride` floats for each node. For each ray, `scratch` has TERMS + 2 width (num_tx + 1) floats.
    void (*sum_rays)(const BundleView& bundle, std::size_t path, double middle, double half,
                     const float* nodes, float* scratch, float* out, std::size_t stride);

    // The polynomials through real values [NODES][stride], at t. Those after the first node are given
    // as differences from it, so that a constant comes out exactly. `factors` are the nodes'
    // barycentric weights, and `stride` is a multiple of WIDEST.
    void (*interpolate)(const float* values, const float* nodes, const float* factors, float t,
                        float* out, std::size_t stride);

    // taps[pair][offset + i] += gains[p][pair] pulse[i], for each path p. A pair has `size` taps,
    // and LANES more follow the last.
    void (*add_pulses)(const float* gains, const Pulse* pulses, float* taps, std::size_t paths,
                       std::size_t pairs, std::size_t size);

    // out[i] += the sum over k < taps of (h0[k] + (weight + i step) (h1[k] - h0[k])) x[i - k].
    void (*convolve)(const float* h0, const float* h1, std::size_t taps, float weight, float step,
                     const float* x, float* out, std::size_t n);

    // out[i] += (h0 + (weight + i step) (h1 - h0)) x[i], for single taps h0 and h1.
    void (*one_tap)(const float* h0, const float* h1, float weight, float step, const float* x,
                    float* out, std::size_t n);

    // The spectrum of n samples, padded with zeros. It reads up to WIDEST more, and ignores them.
    void (*forward_fft)(const FftPlan& plan, const float* in, std::size_t n, float* spectrum);

    // The spectrum of zeros that end in n samples, which fill up to TAIL_VECTORS whole vectors.
    void (*forward_fft_of_tail)(const FftPlan& plan, const float* in, std::size_t n, float* spectrum);

    // The unscaled inverse of the sum of x[k] h[k] over `count` spectra, for cross_fade to read.
    void (*inverse_fft_of_products)(const FftPlan& plan, const float* x, const float* h,
                                    std::size_t count, float* out);

    // out[i] = scale (y0[i] + (weight + i step) (y1[i] - y0[i])), added to what is there if
    // accumulate is set.
    void (*cross_fade)(const float* y0, const float* y1, float weight, float step, float scale,
                       float* out, std::size_t n, bool accumulate);

    // out[i] = in[i] turned by the polynomial `cycles` at x + i step, added to what is there if
    // accumulate is set. It reads up to WIDEST more, and ignores them.
    void (*rotate)(const double* cycles, double x, double step, const float* in, float* out,
                   std::size_t n, bool accumulate);
};

} // namespace gbsm
