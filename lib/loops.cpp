// Compiled once for each instruction set, so nothing here may have external linkage but the table:
// the linker would be free to hand a wide copy of an inline function to a narrow processor.
#include "loops.hpp"

namespace gbsm {
namespace {

using std::size_t;

#if defined(__AVX512F__)
constexpr size_t WIDTH = 16;
#define SWAP_PARTS(v) \
    __builtin_shufflevector(v, v, 1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14)
#define REVERSE(v) \
    __builtin_shufflevector(v, v, 14, 15, 12, 13, 10, 11, 8, 9, 6, 7, 4, 5, 2, 3, 0, 1)
#define REALS(v) __builtin_shufflevector(v, v, 0, 0, 2, 2, 4, 4, 6, 6, 8, 8, 10, 10, 12, 12, 14, 14)
#elif defined(__AVX2__)
constexpr size_t WIDTH = 8;
#define SWAP_PARTS(v) __builtin_shufflevector(v, v, 1, 0, 3, 2, 5, 4, 7, 6)
#define REVERSE(v) __builtin_shufflevector(v, v, 6, 7, 4, 5, 2, 3, 0, 1)
#define REALS(v) __builtin_shufflevector(v, v, 0, 0, 2, 2, 4, 4, 6, 6)
#else
constexpr size_t WIDTH = 4;
#define SWAP_PARTS(v) __builtin_shufflevector(v, v, 1, 0, 3, 2)
#define REVERSE(v) __builtin_shufflevector(v, v, 2, 3, 0, 1)
#define REALS(v) __builtin_shufflevector(v, v, 0, 0, 2, 2)
#endif

// A path's rays are padded to LANES only, so their vectors may be narrower than the machine's.
constexpr size_t RAY_WIDTH = WIDTH < LANES ? WIDTH : LANES;

typedef float Vector __attribute__((vector_size(4 * WIDTH), aligned(4), may_alias));
typedef float RayVector __attribute__((vector_size(4 * RAY_WIDTH), aligned(4), may_alias));

const Vector& at(const float* p) { return *reinterpret_cast<const Vector*>(p); }
Vector& at(float* p) { return *reinterpret_cast<Vector*>(p); }
const RayVector& rays_at(const float* p) { return *reinterpret_cast<const RayVector*>(p); }

// (even, odd, even, odd, ...)
Vector alternate(float even, float odd)
{
    Vector v;
    for (size_t i = 0; i < WIDTH; i++)
        v[i] = i % 2 ? odd : even;
    return v;
}

// (0, 0, 1, 1, ...)
Vector indices()
{
    Vector v;
    for (size_t i = 0; i < WIDTH; i++)
        v[i] = static_cast<float>(i / 2);
    return v;
}

// A sample's two floats as one integer. Sums on it can test both, by a carry into their signs.
typedef unsigned long long Bits __attribute__((aligned(4), may_alias));

// One complex number, in every place of a vector.
Vector repeated(const float* number)
{
    typedef unsigned long long Numbers __attribute__((vector_size(4 * WIDTH)));
    return reinterpret_cast<Vector>(Numbers{} + *reinterpret_cast<const Bits*>(number));
}

// A float that is not finite has every exponent bit set, so one more carries into its sign.
constexpr Bits SIGNS = 0x8000000080000000;
Bits not_finite(Bits sample) { return (sample & 0x7f8000007f800000) + 0x0080000000800000; }

size_t copy_finite(const float* in, float* out, size_t n)
{
    const Bits* samples = reinterpret_cast<const Bits*>(in);
    Bits* copies = reinterpret_cast<Bits*>(out);
    unsigned long long any = 0;
#pragma omp simd reduction(| : any)
    for (size_t i = 0; i < n; i++)
        any |= not_finite(copies[i] = samples[i]);
    size_t count = 0;
    for (size_t i = 0; any & SIGNS && i < n; i++) {
        if (not_finite(copies[i]) & SIGNS) {
            copies[i] = 0;
            count++;
        }
    }
    return count;
}

size_t count_clipped(const float* samples, size_t n)
{
    size_t count = 0;
#pragma omp simd reduction(+ : count)
    for (size_t i = 0; i < n; i++) {
        // Without their signs, floats are in the order of their bits. Adding the distance from 1.0
        // to the sign bit carries into that bit for each part that is larger.
        const Bits sample = reinterpret_cast<const Bits*>(samples)[i];
        const Bits carries = (sample & 0x7fffffff7fffffff) + 0x407fffff407fffff;
        count += (carries >> 31 | carries >> 63) & 1;
    }
    return count;
}

// The cosine and sine of up to half a cycle either way.
inline void turn(float cycles, float& real, float& imaginary)
{
    // Taylor series of the half angle, which is within pi / 2, then the double angle formulas.
    const float h = 3.14159265358979f * cycles, q = h * h;
    const float sine = h * (1 + q * (-1.f / 6 + q * (1.f / 120 + q * (-1.f / 5040 +
                       q * (1.f / 362880 + q * (-1.f / 39916800))))));
    const float cosine = 1 + q * (-.5f + q * (1.f / 24 + q * (-1.f / 720 + q * (1.f / 40320 +
                         q * (-1.f / 3628800 + q * (1.f / 479001600))))));
    real = cosine * cosine - sine * sine;
    imaginary = 2 * sine * cosine;
}

// The natural logarithm of a positive number, in a form that the compiler can put in vectors.
inline float logarithm(float x)
{
    constexpr int ROOT_OF_HALF = 0x3f3504f3, ONE = 1 << 23; // a float's bits, and its exponent's unit
    const int bits = __builtin_bit_cast(int, x), exponent = (bits - ROOT_OF_HALF) >> 23;
    const float near_one = __builtin_bit_cast(float, bits - exponent * ONE);
    const float s = (near_one - 1) / (near_one + 1), q = s * s;
    return 0.69314718056f * static_cast<float>(exponent) +
           2 * s * (1 + q * (1.f / 3 + q * (1.f / 5 + q * (1.f / 7 + q * (1.f / 9)))));
}

void add_noise(float* samples, std::uint64_t key, std::uint64_t first, const float* amplitudes,
               bool steady, size_t n)
{
    constexpr std::uint64_t GAMMA = 0x9E3779B97F4A7C15;
    constexpr size_t BATCH = 256;
    for (size_t done = 0; done < n; done += BATCH) {
        const size_t count = n - done < BATCH ? n - done : BATCH;
        std::uint64_t hashes[BATCH], counter = key + (first + done) * GAMMA;
        for (size_t i = 0; i < count; i++, counter += GAMMA) {
            std::uint64_t state = (counter ^ counter >> 30) * 0xBF58476D1CE4E5B9;
            state = (state ^ state >> 27) * 0x94D049BB133111EB;
            hashes[i] = state ^ state >> 31;
        }
        float scales[BATCH];
        for (size_t i = 0; i < count; i++)
            scales[i] = amplitudes[steady ? 0 : done + i];
        float* out = samples + 2 * done;
#pragma omp simd
        for (size_t i = 0; i < count; i++) {
            const auto high = static_cast<float>(static_cast<int>(hashes[i] >> 33));
            const auto low = static_cast<float>(static_cast<int>(hashes[i]));
            const float radius = scales[i] * __builtin_sqrtf(-logarithm((high + 0.5f) * 0x1p-31f));
            float real, imaginary;
            turn(low * 0x1p-32f, real, imaginary);
            out[2 * i] += radius * real;
            out[2 * i + 1] += radius * imaginary;
        }
    }
}

void add_powers(const float* samples, float* powers, size_t n, bool accumulate)
{
    // Floats without a sign are in the order of their bits, and NaN comes last.
    constexpr int LARGEST = __builtin_bit_cast(int, 1e30f);
    const int kept = accumulate ? -1 : 0;
#pragma omp simd
    for (size_t i = 0; i < n; i++) {
        const float real = samples[2 * i], imaginary = samples[2 * i + 1];
        const int bits = __builtin_bit_cast(int, real * real + imaginary * imaginary) & 0x7fffffff;
        const int is_small = (bits - LARGEST) >> 31; // all ones, or none
        powers[i] = __builtin_bit_cast(float, __builtin_bit_cast(int, powers[i]) & kept) +
                    __builtin_bit_cast(float, bits & is_small);
    }
}

// The sum of a vector's floats.
float total(const Vector& v)
{
    typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));
    Four sum = *reinterpret_cast<const Four*>(&v);
    for (size_t i = 1; i < WIDTH / 4; i++)
        sum += reinterpret_cast<const Four*>(&v)[i];
    sum += __builtin_shufflevector(sum, sum, 2, 3, 0, 1);
    return sum[0] + sum[1];
}

void measure_blocks(const float* powers, float share, float* sums, float* counts, size_t n)
{
    for (size_t block = 0; block < n; block++) {
        Vector sum{};
        for (size_t i = 0; i < METER_BLOCK; i += WIDTH)
            sum += at(powers + block * METER_BLOCK + i);
        sums[block] = total(sum);
    }
    for (size_t block = 0; block < n; block++) {
        Vector count{};
        for (size_t i = 0; i < METER_BLOCK; i += WIDTH)
            count += at(powers + block * METER_BLOCK + i) > share * sums[block] ? 1.f : 0.f;
        counts[block] = total(count);
    }
}

void phasors(const double* c, double x, float* out, size_t n)
{
    static_assert(TERMS == 5);
    // Adding and subtracting this rounds a double to a whole number.
    constexpr double ROUNDER = 6755399441055744.0;
#pragma omp simd
    for (size_t i = 0; i < n; i++) {
        const double cycles =
            c[i] + x * (c[n + i] + x * (c[2 * n + i] + x * (c[3 * n + i] + x * c[4 * n + i])));
        out[i] = static_cast<float>(cycles - ((cycles + ROUNDER) - ROUNDER));
    }
#pragma omp simd
    for (size_t i = 0; i < n; i++)
        turn(out[i], out[i], out[n + i]);
}

void polynomials(const float* c, float x, float* out, size_t n)
{
#pragma omp simd
    for (size_t i = 0; i < n; i++)
        out[i] = c[i] + x * (c[n + i] + x * (c[2 * n + i] + x * (c[3 * n + i] + x * c[4 * n + i])));
}

void multiply_split(const float* a, const float* b, float* out, size_t n)
{
#pragma omp simd
    for (size_t i = 0; i < n; i++) {
        const float ar = a[i], ai = a[n + i], br = b[i], bi = b[n + i];
        out[i] = ar * br - ai * bi;
        out[n + i] = ar * bi + ai * br;
    }
}

void sum_rays(const float* a, const float* b, float* out, size_t paths, size_t rays)
{
    const size_t n = paths * rays;
    for (size_t path = 0; path < paths; path++) {
        RayVector real = {}, imaginary = {};
        for (size_t i = path * rays; i < (path + 1) * rays; i += RAY_WIDTH) {
            const RayVector ar = rays_at(a + i), ai = rays_at(a + n + i);
            const RayVector br = rays_at(b + i), bi = rays_at(b + n + i);
            real += ar * br - ai * bi;
            imaginary += ar * bi + ai * br;
        }
        float real_sum = 0, imaginary_sum = 0;
        for (size_t i = 0; i < RAY_WIDTH; i += 4) {
            real_sum += (real[i] + real[i + 1]) + (real[i + 2] + real[i + 3]);
            imaginary_sum += (imaginary[i] + imaginary[i + 1]) + (imaginary[i + 2] + imaginary[i + 3]);
        }
        out[2 * path] = real_sum;
        out[2 * path + 1] = imaginary_sum;
    }
}

void add_pulses(const float* gains, const Pulse* pulses, float* taps, size_t paths, size_t pairs,
                size_t size)
{
    constexpr size_t VECTORS = 2 * DELAY_TAPS / WIDTH;
    for (size_t path = 0; path < paths; path++) {
        const auto [row, between, offset] = pulses[path];
        Vector pulse[VECTORS];
        for (size_t i = 0; i < VECTORS; i++) {
            const Vector below = at(row + i * WIDTH), above = at(row + (VECTORS + i) * WIDTH);
            pulse[i] = below + between * (above - below);
        }
        for (size_t pair = 0; pair < pairs; pair++) {
            const Vector gain = repeated(gains + 2 * (pair * paths + path));
            float* target = taps + 2 * (pair * size + offset);
            for (size_t i = 0; i < VECTORS; i++)
                at(target + i * WIDTH) += gain * pulse[i];
        }
    }
}

// One output of convolve(), with the taps side by side in a vector.
void convolve_one(const float* h0, const float* h1, size_t taps, float weight, const float* x,
                  float* out)
{
    Vector straight = {}, crossed = {};
    for (size_t i = 0; i < 2 * taps; i += WIDTH) {
        const Vector h = at(h0 + i) + weight * (at(h1 + i) - at(h0 + i));
        const Vector forward = at(x + 2 - WIDTH - i);
        const Vector samples = REVERSE(forward);
        straight += h * samples;
        crossed += h * SWAP_PARTS(samples);
    }
    for (size_t i = 0; i < WIDTH; i += 2) {
        out[0] += straight[i] - straight[i + 1];
        out[1] += crossed[i] + crossed[i + 1];
    }
}

// Two vectors of its outputs, whose eight sums fill the multipliers' pipeline.
void convolve_many(const float* h0, const float* h1, size_t taps, float weight, float step,
                   const float* x, float* out)
{
    Vector sums[2][4] = {};
    for (size_t k = 0; k < 2 * taps; k += 2) {
        const float parts[] = {h0[k], h0[k + 1], h1[k], h1[k + 1]};
        for (size_t half = 0; half < 2; half++)
            for (size_t part = 0; part < 4; part++)
                sums[half][part] += parts[part] * at(x + half * WIDTH - k);
    }
    for (size_t half = 0; half < 2; half++) {
        const Vector y0 = sums[half][0] + alternate(-1, 1) * SWAP_PARTS(sums[half][1]);
        const Vector y1 = sums[half][2] + alternate(-1, 1) * SWAP_PARTS(sums[half][3]);
        const Vector index = indices() + static_cast<float>(half * WIDTH / 2);
        at(out + half * WIDTH) += y0 + (weight + step * index) * (y1 - y0);
    }
}

void convolve(const float* h0, const float* h1, size_t taps, float weight, float step,
              const float* x, float* out, size_t n)
{
    size_t i = 0;
    for (; i + WIDTH <= n; i += WIDTH)
        convolve_many(h0, h1, taps, weight + i * step, step, x + 2 * i, out + 2 * i);
    for (; i < n; i++)
        convolve_one(h0, h1, taps, weight + i * step, x + 2 * i, out + 2 * i);
}

void one_tap(const float* h0, const float* h1, float weight, float step, const float* x,
             float* out, size_t n)
{
    const float real = h0[0], imaginary = h0[1];
    const float real_change = h1[0] - h0[0], imaginary_change = h1[1] - h0[1];
#pragma omp simd
    for (int i = 0; i < static_cast<int>(n); i++) {
        const float w = weight + step * static_cast<float>(i);
        const float hr = real + w * real_change, hi = imaginary + w * imaginary_change;
        out[2 * i] += hr * x[2 * i] - hi * x[2 * i + 1];
        out[2 * i + 1] += hr * x[2 * i + 1] + hi * x[2 * i];
    }
}

void multiply_pair(const float* x, const float* h0, const float* h1, float* y0, float* y1,
                   size_t n, bool accumulate)
{
    const Vector signs = alternate(-1, 1);
    for (size_t i = 0; i < 2 * n; i += WIDTH) {
        const Vector samples = at(x + i), swapped = SWAP_PARTS(samples);
        const Vector real = REALS(samples), imaginary = signs * REALS(swapped);
        const Vector a = at(h0 + i), b = at(h1 + i);
        const Vector first = real * a + imaginary * SWAP_PARTS(a);
        const Vector second = real * b + imaginary * SWAP_PARTS(b);
        at(y0 + i) = accumulate ? at(y0 + i) + first : first;
        at(y1 + i) = accumulate ? at(y1 + i) + second : second;
    }
}

void cross_fade(const float* y0, const float* y1, float weight, float step, float scale,
                float* out, size_t n, bool accumulate)
{
    Vector index = indices();
    size_t i = 0;
    for (; i + WIDTH <= 2 * n; i += WIDTH, index += static_cast<float>(WIDTH / 2)) {
        const Vector y = scale * (at(y0 + i) + (weight + step * index) * (at(y1 + i) - at(y0 + i)));
        at(out + i) = accumulate ? at(out + i) + y : y;
    }
    for (; i < 2 * n; i++) {
        const float y = scale * (y0[i] + (weight + step * static_cast<float>(i / 2)) * (y1[i] - y0[i]));
        out[i] = accumulate ? out[i] + y : y;
    }
}

} // namespace

extern const Loops GBSM_LOOPS = {
    GBSM_NAME,      WIDTH,   copy_finite,   count_clipped,  add_noise, add_powers,
    measure_blocks, phasors, polynomials,   multiply_split, sum_rays,  add_pulses,
    convolve,       one_tap, multiply_pair, cross_fade,
};

} // namespace gbsm
