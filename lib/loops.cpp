// Compiled once for each instruction set, so nothing here may have external linkage but the table.
#include "loops.hpp"

#include "fft_loops.hpp"
#include "vectors.hpp"

namespace gbsm {
namespace {

// (even, odd, even, odd, ...)
Vector alternate(float even, float odd)
{
    Vector v;
    for (size_t i = 0; i < WIDTH; i++)
        v[i] = i % 2 ? odd : even;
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

size_t without_last_zeros(const float* samples, size_t n)
{
    constexpr size_t BATCH = 64;
    const Bits* bits = reinterpret_cast<const Bits*>(samples);
    if (n == 0 || bits[n - 1] & ~SIGNS)
        return n;
    for (; n >= BATCH; n -= BATCH) {
        unsigned long long any = 0;
#pragma omp simd reduction(| : any)
        for (size_t i = 0; i < BATCH; i++)
            any |= bits[n - BATCH + i];
        if (any & ~SIGNS)
            break;
    }
    while (n > 0 && !(bits[n - 1] & ~SIGNS))
        n--;
    return n;
}

void add(const float* in, float* out, size_t n)
{
#pragma omp simd
    for (size_t i = 0; i < 2 * n; i++)
        out[i] += in[i];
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
GBSM_INLINE Split turn(Vector cycles)
{
    // Taylor series of the half angle, which is within pi / 2, then the double angle formulas.
    const Vector h = 3.14159265358979f * cycles, q = h * h;
    const Vector sine = h * (1.f + q * (-1.f / 6 + q * (1.f / 120 + q * (-1.f / 5040 +
                        q * (1.f / 362880 + q * (-1.f / 39916800))))));
    const Vector cosine = 1.f + q * (-.5f + q * (1.f / 24 + q * (-1.f / 720 + q * (1.f / 40320 +
                          q * (-1.f / 3628800 + q * (1.f / 479001600))))));
    return {cosine * cosine - sine * sine, 2.f * sine * cosine};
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
               size_t n)
{
    // In three short loops, since the processor overlaps the turns of a long one poorly.
    constexpr std::uint64_t GAMMA = 0x9E3779B97F4A7C15;
    alignas(64) std::uint64_t hashes[NOISE_BATCH];
    alignas(64) float radii[NOISE_BATCH], angles[NOISE_BATCH];
    const size_t padded = (n + WIDTH - 1) / WIDTH * WIDTH;
    std::uint64_t counter = key + first * GAMMA;
    for (size_t i = 0; i < padded; i++, counter += GAMMA) {
        std::uint64_t state = (counter ^ counter >> 30) * 0xBF58476D1CE4E5B9;
        state = (state ^ state >> 27) * 0x94D049BB133111EB;
        hashes[i] = state ^ state >> 31;
    }
#pragma omp simd
    for (size_t i = 0; i < padded; i++) {
        const auto high = static_cast<float>(static_cast<int>(hashes[i] >> 33));
        radii[i] = -logarithm((high + 0.5f) * 0x1p-31f);
        angles[i] = static_cast<float>(static_cast<int>(hashes[i])) * 0x1p-32f;
    }
    for (size_t i = 0; i < n; i += WIDTH) {
        const Split phasor = turn(at(angles + i));
        Vector radius = at(radii + i);
        for (size_t k = 0; k < WIDTH; k++)
            radius[k] = __builtin_sqrtf(radius[k]);
        store_interleaved(samples + 2 * i, at(amplitudes + i) * radius * phasor, true, n - i);
    }
}

// The sum of a vector's floats.
float total(const Vector& v)
{
    float sum = 0;
    for (size_t i = 0; i < WIDTH; i += 4)
        sum += (v[i] + v[i + 1]) + (v[i + 2] + v[i + 3]);
    return sum;
}

// The sum of each of WIDTH vectors, which it overwrites.
GBSM_INLINE Vector totals(Vector (&v)[WIDTH])
{
#pragma GCC unroll 4
    for (size_t n = WIDTH / 2; n > 0; n /= 2)
#pragma GCC unroll 8
        for (size_t i = 0; i < n; i++)
            v[i] = shuffle<evens>(v[2 * i], v[2 * i + 1]) + shuffle<odds>(v[2 * i], v[2 * i + 1]);
    return v[0];
}

void measure_blocks(const float* const* ports, size_t num_ports, float share, float* sums,
                    float* counts, size_t n)
{
    constexpr size_t VECTORS = METER_BLOCK / WIDTH;
    for (size_t first = 0; first < n; first += WIDTH) {
        const size_t blocks = n - first < WIDTH ? n - first : WIDTH;
        Vector powers[WIDTH * VECTORS], each[WIDTH];
        for (size_t port = 0; port < num_ports; port++) {
            for (size_t i = 0; i < blocks * VECTORS; i++) {
                const Split x = load_interleaved(ports[port] + 2 * (first * METER_BLOCK + i * WIDTH));
                const Vector power = x.re * x.re + x.im * x.im;
                const Vector counted = power < 1e30f ? power : Vector{};
                powers[i] = port ? powers[i] + counted : counted;
            }
        }
        for (size_t block = 0; block < WIDTH; block++) {
            Vector sum{};
            for (size_t i = 0; block < blocks && i < VECTORS; i++)
                sum += powers[block * VECTORS + i];
            each[block] = sum;
        }
        at(sums + first) = totals(each);
        for (size_t block = 0; block < blocks; block++) {
            Vector count{};
            for (size_t i = 0; i < VECTORS; i++)
                count += powers[block * VECTORS + i] > share * sums[first + block] ? 1.f : 0.f;
            each[block] = count;
        }
        at(counts + first) = totals(each);
    }
}

// The value at x of a polynomial whose coefficients lie `stride` apart.
template <typename T>
GBSM_INLINE Vector polynomial(const T* c, size_t stride, Vector x)
{
    static_assert(TERMS == 5);
    const auto term = [=](size_t k) { return static_cast<float>(c[k * stride]); };
    return term(0) + x * (term(1) + x * (term(2) + x * (term(3) + x * term(4))));
}

// One end's response to one ray. Its coefficients are complex, and lie `stride` apart.
GBSM_INLINE Split response(const float* c, size_t terms, size_t stride, Vector x)
{
    if (terms == 1)
        return {c[0] - Vector{}, c[1] - Vector{}};
    return {polynomial(c, 2 * stride, x), polynomial(c + 1, 2 * stride, x)};
}

// The polynomials of n phases in t, where x = middle + half t, without their whole cycles. Single
// precision is enough for these.
void recentre(const double* c, size_t stride, double middle, double half, float* out, size_t n)
{
    // Adding and subtracting this rounds a double to a whole number.
    constexpr double ROUNDER = 6755399441055744.0;
#pragma omp simd
    for (size_t i = 0; i < n; i++) {
        const double m = middle, c0 = c[i], c1 = c[stride + i], c2 = c[2 * stride + i];
        const double c3 = c[3 * stride + i], c4 = c[4 * stride + i], square = half * half;
        const double cycles = c0 + m * (c1 + m * (c2 + m * (c3 + m * c4)));
        out[i] = static_cast<float>(cycles - ((cycles + ROUNDER) - ROUNDER));
        out[n + i] = static_cast<float>(half * (c1 + m * (2 * c2 + m * (3 * c3 + m * 4 * c4))));
        out[2 * n + i] = static_cast<float>(square * (c2 + m * (3 * c3 + m * 6 * c4)));
        out[3 * n + i] = static_cast<float>(square * half * (c3 + m * 4 * c4));
        out[4 * n + i] = static_cast<float>(square * square * c4);
    }
}

// A vector holds one ray at several instants, so any number of rays fills it.
void sum_rays(const BundleView& bundle, size_t path, double middle, double half, const float* nodes,
              float* scratch, float* out, size_t stride)
{
    constexpr float ROUNDER = 12582912.f;
    const size_t rays = bundle.rays, all = bundle.paths * rays, first = path * rays;
    float* arriving = scratch;
    float* departing = arriving + 2 * WIDTH * rays;
    float* phases = departing + 2 * WIDTH * rays * bundle.num_tx;
    recentre(bundle.cycles + first, all, middle, half, phases, rays);

    for (size_t node = 0; node < NODES; node += WIDTH) {
        const Vector t = at(nodes + node);
        const Vector x = static_cast<float>(middle) + static_cast<float>(half) * t;
        const Vector amplitude = polynomial(bundle.amplitudes + path, bundle.paths, x);
        for (size_t ray = 0; ray < rays; ray++) {
            const Vector cycles = polynomial(phases + ray, rays, t);
            const Split phasor = turn(cycles - ((cycles + ROUNDER) - ROUNDER));
            for (size_t s = 0; s < bundle.num_tx; s++) {
                const float* c = bundle.tx + 2 * (s * all + first + ray);
                store(departing, s * rays + ray,
                      phasor * response(c, bundle.tx_terms, bundle.num_tx * all, x));
            }
        }
        for (size_t u = 0; u < bundle.num_rx; u++) {
            for (size_t ray = 0; ray < rays; ray++) {
                const float* c = bundle.rx + 2 * (u * all + first + ray);
                store(arriving, ray, response(c, bundle.rx_terms, bundle.num_rx * all, x));
            }
            for (size_t s = 0; s < bundle.num_tx; s++) {
                Split sum{};
                for (size_t ray = 0; ray < rays; ray++)
                    sum = sum + load(arriving, ray) * load(departing, s * rays + ray);
                float gains[2 * WIDTH];
                store_interleaved(gains, amplitude * sum, false);
                float* target = out + node * stride + 2 * (u * bundle.num_tx + s);
                for (size_t i = 0; i < WIDTH; i++)
                    __builtin_memcpy(target + i * stride, gains + 2 * i, 2 * sizeof(float));
            }
        }
    }
}

void interpolate(const float* values, const float* nodes, const float* factors, float t, float* out,
                 size_t stride)
{
    // The barycentric formula. At a node itself, that node's weight swamps the others.
    float weights[NODES];
    Vector sum{};
    for (size_t node = 0; node < NODES; node += WIDTH) {
        const Vector distance = t - at(nodes + node);
        sum += at(weights + node) = at(factors + node) / (distance == 0 ? 1e-20f : distance);
    }
    const float scale = 1 / total(sum);
    for (size_t i = 0; i < stride; i += WIDTH) {
        Vector change{};
#pragma GCC unroll 16
        for (size_t node = 1; node < NODES; node++)
            change += weights[node] * at(values + node * stride + i);
        at(out + i) = at(values + i) + scale * change;
    }
}

void add_pulses(const float* gains, const Pulse* pulses, float* taps, size_t paths, size_t pairs,
                size_t size)
{
    // The taps are touched in aligned vectors, and the zeros around a pulse fill those up. A load
    // that overlaps an earlier store only in part would have to wait for it.
    constexpr size_t TAPS_IN_A_VECTOR = WIDTH / 2, VECTORS = DELAY_TAPS / TAPS_IN_A_VECTOR + 1;
    typedef float Half __attribute__((vector_size(2 * WIDTH), aligned(4), may_alias));
    for (size_t path = 0; path < paths; path++) {
        const auto [row, between, offset] = pulses[path];
        const size_t early = offset % TAPS_IN_A_VECTOR;
        Vector pulse[VECTORS];
#pragma GCC unroll 17
        for (size_t i = 0; i < VECTORS; i++) {
            const float* values = row - early + i * TAPS_IN_A_VECTOR;
            const Half below = *reinterpret_cast<const Half*>(values);
            const Half above = *reinterpret_cast<const Half*>(values + PULSE_ROW);
            const Half mixed = below + between * (above - below);
            pulse[i] = shuffle<each_twice>(mixed, mixed);
        }
        for (size_t pair = 0; pair < pairs; pair++) {
            const Vector gain = repeated(gains + 2 * (path * pairs + pair));
            float* target = taps + 2 * (pair * size + offset - early);
#pragma GCC unroll 17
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
        const Vector samples = shuffle<numbers_reversed>(forward, forward);
        straight += h * samples;
        crossed += h * swap_parts(samples);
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
        const Vector y0 = sums[half][0] + alternate(-1, 1) * swap_parts(sums[half][1]);
        const Vector y1 = sums[half][2] + alternate(-1, 1) * swap_parts(sums[half][3]);
        const Vector index = shuffle<each_twice>(indices(), indices()) + static_cast<float>(half * WIDTH / 2);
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

void rotate(const double* cycles, double x, double step, const float* in, float* out, size_t n,
            bool accumulate)
{
    // The phase is worked out in double precision for each sample, so it does not depend on where a
    // frame starts.
    constexpr double ROUNDER = 6755399441055744.0;
    constexpr int BATCH = 64;
    const double c0 = cycles[0], c1 = cycles[1], c2 = cycles[2], c3 = cycles[3], c4 = cycles[4];
    static_assert(TERMS == 5);
    alignas(64) float fractions[BATCH];
    for (size_t done = 0; done < n; done += BATCH) {
        const double first = x + step * static_cast<double>(done);
#pragma omp simd
        for (int i = 0; i < BATCH; i++) {
            const double t = first + step * i;
            const double phase = c0 + t * (c1 + t * (c2 + t * (c3 + t * c4)));
            fractions[i] = static_cast<float>(phase - ((phase + ROUNDER) - ROUNDER));
        }
        for (size_t i = done; i < done + BATCH && i < n; i += WIDTH) {
            const Split turned = load_interleaved(in + 2 * i) * turn(at(fractions + (i - done)));
            store_interleaved(out + 2 * i, turned, accumulate, n - i);
        }
    }
}

} // namespace

extern const Loops GBSM_LOOPS = {
    GBSM_NAME,     WIDTH,       copy_finite,         without_last_zeros,      add,
    count_clipped, add_noise,   measure_blocks,      sum_rays,                interpolate,
    add_pulses,    convolve,    one_tap,             forward_fft,             forward_fft_of_tail,
    inverse_fft_of_products,    cross_fade,          rotate,
};

} // namespace gbsm
