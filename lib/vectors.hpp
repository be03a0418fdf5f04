// Vectors of the widest kind that the compiler was asked for. Only the inner loops include this.
//
// They are compiled once for each instruction set, so nothing here may have external linkage: the
// linker would be free to hand a wide copy of an inline function to a narrow processor.
#pragma once

#include <cstddef>
#include <utility>

#define GBSM_INLINE [[gnu::always_inline]] inline

namespace gbsm {
namespace {

using std::size_t;

#if defined(__AVX512F__)
constexpr size_t WIDTH = 16;
#elif defined(__AVX2__)
constexpr size_t WIDTH = 8;
#else
constexpr size_t WIDTH = 4;
#endif

typedef float Vector __attribute__((vector_size(4 * WIDTH), aligned(4), may_alias));

GBSM_INLINE const Vector& at(const float* p) { return *reinterpret_cast<const Vector*>(p); }
GBSM_INLINE Vector& at(float* p) { return *reinterpret_cast<Vector*>(p); }

// An order says where element i of a shuffle comes from. From WIDTH on, that is the second vector.
using Order = size_t (*)(size_t i);

template <Order order, typename V, size_t... I>
GBSM_INLINE Vector shuffle(V a, V b, std::index_sequence<I...>)
{
#if __has_builtin(__builtin_shufflevector)
    return __builtin_shufflevector(a, b, order(I)...);
#else // GCC before 12
    typedef int Indices [[maybe_unused]] __attribute__((vector_size(4 * WIDTH)));
    if constexpr (sizeof(V) == sizeof(Vector))
        return __builtin_shuffle(a, b, Indices{static_cast<int>(order(I))...});
    else // it cannot widen a vector, and an order then reads the first only
        return Vector{a[order(I)]...};
#endif
}

template <Order order, typename V>
GBSM_INLINE Vector shuffle(V a, V b)
{
    return shuffle<order>(a, b, std::make_index_sequence<WIDTH>());
}

constexpr size_t parts_swapped(size_t i) { return i ^ 1; }
constexpr size_t numbers_reversed(size_t i) { return i ^ (WIDTH - 2); }
constexpr size_t each_twice(size_t i) { return i / 2; }
constexpr size_t evens(size_t i) { return 2 * i; }
constexpr size_t odds(size_t i) { return 2 * i + 1; }
constexpr size_t first_halves_in_turn(size_t i) { return i / 2 + i % 2 * WIDTH; }
constexpr size_t second_halves_in_turn(size_t i) { return first_halves_in_turn(i) + WIDTH / 2; }

GBSM_INLINE Vector swap_parts(Vector v) { return shuffle<parts_swapped>(v, v); }

// (0, 1, 2, ...)
GBSM_INLINE Vector indices()
{
    Vector v;
    for (size_t i = 0; i < WIDTH; i++)
        v[i] = static_cast<float>(i);
    return v;
}

// WIDTH complex numbers, split into their real and imaginary parts.
struct Split {
    Vector re, im;
};

GBSM_INLINE Split operator+(Split a, Split b) { return {a.re + b.re, a.im + b.im}; }
GBSM_INLINE Split operator-(Split a, Split b) { return {a.re - b.re, a.im - b.im}; }
GBSM_INLINE Split operator*(float a, Split b) { return {a * b.re, a * b.im}; }
GBSM_INLINE Split operator*(Vector a, Split b) { return {a * b.re, a * b.im}; }
GBSM_INLINE Split operator*(Split a, Split b)
{
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

// sum + a b, in the order that takes four fused operations.
GBSM_INLINE Split add_product(Split sum, Split a, Split b)
{
    return {sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}

// The index-th Split of an array of them.
GBSM_INLINE Split load(const float* p, size_t index)
{
    return {at(p + 2 * WIDTH * index), at(p + 2 * WIDTH * index + WIDTH)};
}

GBSM_INLINE void store(float* p, size_t index, Split value)
{
    at(p + 2 * WIDTH * index) = value.re;
    at(p + 2 * WIDTH * index + WIDTH) = value.im;
}

GBSM_INLINE Split load_interleaved(const float* p)
{
    const Vector a = at(p), b = at(p + WIDTH);
    return {shuffle<evens>(a, b), shuffle<odds>(a, b)};
}

GBSM_INLINE void store_interleaved(float* p, Split value, bool accumulate)
{
    const Vector a = shuffle<first_halves_in_turn>(value.re, value.im);
    const Vector b = shuffle<second_halves_in_turn>(value.re, value.im);
    at(p) = accumulate ? at(p) + a : a;
    at(p + WIDTH) = accumulate ? at(p + WIDTH) + b : b;
}

// Likewise, but no more than n numbers.
GBSM_INLINE void store_interleaved(float* p, Split value, bool accumulate, size_t n)
{
    if (n >= WIDTH)
        return store_interleaved(p, value, accumulate);
    float parts[2 * WIDTH];
    store_interleaved(parts, value, false);
    for (size_t i = 0; i < 2 * n; i++)
        p[i] = accumulate ? p[i] + parts[i] : parts[i];
}

} // namespace
} // namespace gbsm
