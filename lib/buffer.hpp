// Arrays aligned for any vector width.
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <new>
#include <vector>

namespace gbsm {

using Complex = std::complex<float>;

template <typename T>
struct Aligned {
    using value_type = T;
    static constexpr std::align_val_t ALIGNMENT{64};

    Aligned() = default;
    template <typename U>
    Aligned(const Aligned<U>&)
    {
    }
    T* allocate(std::size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), ALIGNMENT)); }
    void deallocate(T* p, std::size_t) { ::operator delete(p, ALIGNMENT); }
    bool operator==(const Aligned&) const { return true; }
    bool operator!=(const Aligned&) const { return false; }
};

template <typename T>
using Buffer = std::vector<T, Aligned<T>>;

inline float* floats(Complex* p) { return reinterpret_cast<float*>(p); }
inline const float* floats(const Complex* p) { return reinterpret_cast<const float*>(p); }

// The compiler makes a memset of this, and a plain loop of a fill with Complex().
inline void clear(Complex* p, std::size_t n) { std::fill_n(floats(p), 2 * n, 0.f); }

// For working arrays, which only grow.
template <typename T>
T* with_room(Buffer<T>& buffer, std::size_t n)
{
    if (buffer.size() < n)
        buffer.resize(n);
    return buffer.data();
}

inline std::size_t round_up(std::size_t n, std::size_t multiple)
{
    return (n + multiple - 1) / multiple * multiple;
}

} // namespace gbsm
