// The inner loops of an FFT that serves for convolution alone. Only loops.cpp includes this.
//
// The forward transform is a decimation in frequency, and the inverse takes the same steps
// backwards. A product of spectra does not care about the order of their bins, so they are never
// sorted. Each pass splits blocks of vectors into `radix` shorter ones, until four vectors are left.
// Those are finished in registers, where transposes turn steps within vectors into steps between them.
//
// The inverse DFT is the forward one with real and imaginary parts swapped before and after, so
// both use the same butterflies and twiddle factors.
#pragma once

#include "loops.hpp"
#include "vectors.hpp"

namespace gbsm {
namespace {

// a - j b and a + j b
GBSM_INLINE Split minus_j(Split a, Split b) { return {a.re + b.im, a.im - b.re}; }
GBSM_INLINE Split plus_j(Split a, Split b) { return {a.re - b.im, a.im + b.re}; }

GBSM_INLINE void dft(Split (&v)[2])
{
    const Split sum = v[0] + v[1];
    v[1] = v[0] - v[1];
    v[0] = sum;
}

GBSM_INLINE void dft(Split (&v)[3])
{
    const Split sum = v[1] + v[2], odd = 0.866025403784f * (v[1] - v[2]), even = v[0] - 0.5f * sum;
    v[0] = v[0] + sum;
    v[1] = minus_j(even, odd);
    v[2] = plus_j(even, odd);
}

GBSM_INLINE void dft(Split (&v)[4])
{
    const Split a = v[0] + v[2], b = v[0] - v[2], c = v[1] + v[3], d = v[1] - v[3];
    v[0] = a + c;
    v[1] = minus_j(b, d);
    v[2] = a - c;
    v[3] = plus_j(b, d);
}

GBSM_INLINE void dft(Split (&v)[5])
{
    // The cosines and sines of one and two fifths of a turn.
    constexpr float C1 = 0.309016994375f, C2 = -0.809016994375f;
    constexpr float S1 = 0.951056516295f, S2 = 0.587785252292f;
    const Split a = v[1] + v[4], b = v[2] + v[3], c = v[1] - v[4], d = v[2] - v[3];
    const Split even1 = v[0] + C1 * a + C2 * b, odd1 = S1 * c + S2 * d;
    const Split even2 = v[0] + C2 * a + C1 * b, odd2 = S2 * c - S1 * d;
    v[0] = v[0] + a + b;
    v[1] = minus_j(even1, odd1);
    v[2] = minus_j(even2, odd2);
    v[3] = plus_j(even2, odd2);
    v[4] = plus_j(even1, odd1);
}

GBSM_INLINE void dft(Split (&v)[8])
{
    constexpr float ROOT_OF_HALF = 0.707106781187f;
    Split even[] = {v[0], v[2], v[4], v[6]}, odd[] = {v[1], v[3], v[5], v[7]};
    dft(even);
    dft(odd);
    const Split first = ROOT_OF_HALF * minus_j(odd[1], odd[1]);
    const Split third = ROOT_OF_HALF * plus_j(odd[3], odd[3]);
    v[0] = even[0] + odd[0];
    v[1] = even[1] + first;
    v[2] = minus_j(even[2], odd[2]);
    v[3] = even[3] - third;
    v[4] = even[0] - odd[0];
    v[5] = even[1] - first;
    v[6] = plus_j(even[2], odd[2]);
    v[7] = even[3] + third;
}

// A DFT, with the twiddle factors after it, or before it on the way back.
template <bool INVERSE, size_t RADIX>
GBSM_INLINE void butterfly(Split (&v)[RADIX], const float* twiddles)
{
    if (!INVERSE)
        dft(v);
#pragma GCC unroll 8
    for (size_t r = 1; r < RADIX; r++)
        v[r] = v[r] * load(twiddles, r - 1);
    if (INVERSE)
        dft(v);
}

template <bool INVERSE, size_t RADIX>
void run_pass(const FftPass& pass, float* data, size_t vectors)
{
    const size_t stride = pass.stride;
    const float* twiddles = pass.twiddles;
    for (size_t block = 0; block < vectors; block += RADIX * stride) {
        for (size_t i = 0; i < stride; i++) {
            Split v[RADIX];
#pragma GCC unroll 8
            for (size_t r = 0; r < RADIX; r++)
                v[r] = load(data, block + i + r * stride);
            butterfly<INVERSE>(v, twiddles + 2 * WIDTH * (RADIX - 1) * i);
#pragma GCC unroll 8
            for (size_t r = 0; r < RADIX; r++)
                store(data, block + i + r * stride, v[r]);
        }
    }
}

template <bool INVERSE>
void run_pass(const FftPass& pass, float* data, size_t vectors)
{
    switch (pass.radix) {
    case 2: return run_pass<INVERSE, 2>(pass, data, vectors);
    case 3: return run_pass<INVERSE, 3>(pass, data, vectors);
    case 4: return run_pass<INVERSE, 4>(pass, data, vectors);
    case 5: return run_pass<INVERSE, 5>(pass, data, vectors);
    default: return run_pass<INVERSE, 8>(pass, data, vectors);
    }
}

// Of each two neighbouring runs of D elements, the first or the second, from two vectors in turn.
template <size_t D>
constexpr size_t first_runs(size_t i) { return i & D ? WIDTH + i - D : i; }
template <size_t D>
constexpr size_t second_runs(size_t i) { return first_runs<D>(i) + D; }
// Of each four elements, the first two or the last two, from two vectors in turn.
constexpr size_t low_pairs(size_t i) { return i / 4 * 4 + i % 4 / 2 + i % 2 * WIDTH; }
constexpr size_t high_pairs(size_t i) { return low_pairs(i) + 2; }

template <Order first, Order second>
GBSM_INLINE void exchange(Split& a, Split& b)
{
    const Split low{shuffle<first>(a.re, b.re), shuffle<first>(a.im, b.im)};
    b = {shuffle<second>(a.re, b.re), shuffle<second>(a.im, b.im)};
    a = low;
}

// Transposes matrices of 2 x 2 runs of D elements.
template <size_t D>
GBSM_INLINE void transpose(Split& a, Split& b)
{
    exchange<first_runs<D>, second_runs<D>>(a, b);
}

// Splits the DFTs of WIDTH points in four vectors into DFTs of four points, or joins them again.
template <bool INVERSE>
GBSM_INLINE void step_between_fours(Split (&v)[4], [[maybe_unused]] const float* twiddles)
{
    if constexpr (WIDTH == 16) {
        if (INVERSE)
            butterfly<true>(v, twiddles);
        transpose<WIDTH / 2>(v[0], v[2]);
        transpose<WIDTH / 2>(v[1], v[3]);
        transpose<WIDTH / 4>(v[0], v[1]);
        transpose<WIDTH / 4>(v[2], v[3]);
        if (!INVERSE)
            butterfly<false>(v, twiddles);
    } else if constexpr (WIDTH == 8) {
#pragma GCC unroll 2
        for (size_t i = 0; i < 4; i += 2) {
            Split pair[] = {v[i], v[i + 1]};
            if (INVERSE)
                butterfly<true>(pair, twiddles);
            transpose<WIDTH / 2>(pair[0], pair[1]);
            if (!INVERSE)
                butterfly<false>(pair, twiddles);
            v[i] = pair[0];
            v[i + 1] = pair[1];
        }
    }
}

// Transposes matrices of 4 x 4 elements.
GBSM_INLINE void transpose_fours(Split (&v)[4])
{
    Split a = v[0], b = v[1], c = v[2], d = v[3];
    exchange<low_pairs, high_pairs>(a, b);
    exchange<low_pairs, high_pairs>(c, d);
    transpose<2>(a, c);
    transpose<2>(b, d);
    v[0] = a;
    v[1] = c;
    v[2] = b;
    v[3] = d;
}

// Ends the forward transform of four vectors.
GBSM_INLINE void last_steps(Split (&v)[4], const float* twiddles, float* out)
{
    butterfly<false>(v, twiddles);
    step_between_fours<false>(v, twiddles + 6 * WIDTH);
    transpose_fours(v);
    dft(v);
#pragma GCC unroll 4
    for (size_t r = 0; r < 4; r++)
        store(out, r, v[r]);
}

void forward_fft(const FftPlan& plan, const float* in, size_t n, float* spectrum)
{
    const size_t vectors = plan.size / WIDTH;
    size_t i = 0;
    for (; i < n / WIDTH; i++)
        store(spectrum, i, load_interleaved(in + 2 * WIDTH * i));
    if (const size_t left = n % WIDTH) {
        const Split last = load_interleaved(in + 2 * WIDTH * i);
        const auto is_given = indices() < static_cast<float>(left);
        store(spectrum, i++, {is_given ? last.re : Vector{}, is_given ? last.im : Vector{}});
    }
    for (; i < vectors; i++)
        store(spectrum, i, {Vector{}, Vector{}});

    for (size_t pass = 0; pass < plan.num_passes; pass++)
        run_pass<false>(plan.passes[pass], spectrum, vectors);
    for (i = 0; i < vectors; i += 4) {
        Split v[4];
#pragma GCC unroll 4
        for (size_t r = 0; r < 4; r++)
            v[r] = load(spectrum, i + r);
        last_steps(v, plan.last_twiddles, spectrum + 2 * WIDTH * i);
    }
}

// When only a few vectors are not zero, all the passes come to one product with each.
void forward_fft_of_tail(const FftPlan& plan, const float* in, size_t n, float* spectrum)
{
    const size_t count = n / WIDTH;
    Split tail[TAIL_VECTORS]; // the last first
    for (size_t k = 0; k < count; k++)
        tail[k] = load_interleaved(in + 2 * WIDTH * (count - 1 - k));
    const float* factors = plan.tail_factors;
    for (size_t i = 0; i < plan.size; i += 4 * WIDTH, factors += 2 * WIDTH * TAIL_VECTORS) {
        const Split zero{Vector{}, Vector{}};
        Split v[] = {zero, zero, zero, zero};
        for (size_t k = 0; k < count; k += 4)
#pragma GCC unroll 4
            for (size_t r = 0; r < 4; r++)
                if (k + r < count)
                    v[3 - r] = add_product(v[3 - r], tail[k + r], load(factors, k + r));
        last_steps(v, plan.last_twiddles, spectrum + 2 * i);
    }
}

void inverse_fft_of_products(const FftPlan& plan, const float* x, const float* h, size_t count,
                             float* out)
{
    const size_t vectors = plan.size / WIDTH;
    const float* twiddles = plan.last_twiddles;
    for (size_t i = 0; i < vectors; i += 4) {
        Split v[4];
#pragma GCC unroll 4
        for (size_t r = 0; r < 4; r++)
            v[r] = load(x, i + r) * load(h, i + r);
        for (size_t k = i + vectors; k < count * vectors; k += vectors)
#pragma GCC unroll 4
            for (size_t r = 0; r < 4; r++)
                v[r] = add_product(v[r], load(x, k + r), load(h, k + r));
#pragma GCC unroll 4
        for (size_t r = 0; r < 4; r++)
            v[r] = {v[r].im, v[r].re};
        dft(v);
        transpose_fours(v);
        step_between_fours<true>(v, twiddles + 6 * WIDTH);
        butterfly<true>(v, twiddles);
#pragma GCC unroll 4
        for (size_t r = 0; r < 4; r++)
            store(out, i + r, v[r]);
    }
    for (size_t pass = plan.num_passes; pass--;)
        run_pass<true>(plan.passes[pass], out, vectors);
}

void cross_fade(const float* y0, const float* y1, float weight, float step, float scale,
                float* out, size_t n, bool accumulate)
{
    Vector index = indices();
    for (size_t i = 0; i < n; i += WIDTH, index += static_cast<float>(WIDTH)) {
        const Vector later = scale * weight + scale * step * index;
        const Split y = (scale - later) * load(y0, i / WIDTH) + later * load(y1, i / WIDTH);
        // This swap ends the inverse transform.
        store_interleaved(out + 2 * i, {y.im, y.re}, accumulate, n - i);
    }
}

} // namespace
} // namespace gbsm
