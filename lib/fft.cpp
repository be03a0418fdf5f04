#include "fft.hpp"

#include <cmath>
#include <map>
#include <mutex>

#include "buffer.hpp"

namespace gbsm {
namespace {

using std::size_t;

constexpr size_t LARGEST_WITH_TAIL = 2048;

// The radix of the first pass that splits a block into so many.
size_t radix_for(size_t parts)
{
    for (const size_t odd : {3, 5})
        if (parts % odd == 0)
            return odd;
    return parts == 16 ? 4 : std::min<size_t>(parts, 8);
}

// Appends a vector of exp(-2 pi j steps(i) / size).
template <typename Steps>
void append_roots(Buffer<float>& roots, size_t width, size_t size, Steps steps)
{
    const size_t place = roots.size();
    roots.resize(place + 2 * width);
    for (size_t i = 0; i < width; i++) {
        const double angle = -2 * M_PI * (steps(i) % size) / size;
        roots[place + i] = static_cast<float>(std::cos(angle));
        roots[place + width + i] = static_cast<float>(std::sin(angle));
    }
}

// For a step that splits DFTs into `radix` of `length` points. A vector may hold several of those.
void append_twiddles(Buffer<float>& twiddles, size_t radix, size_t length, size_t width)
{
    for (size_t first = 0; first < length; first += width)
        for (size_t r = 1; r < radix; r++)
            append_roots(twiddles, width, radix * length,
                         [=](size_t i) { return r * ((first + i) % length); });
}

Buffer<float> tail_factors(const std::vector<FftPass>& passes, size_t size, size_t width)
{
    Buffer<float> factors;
    for (size_t vector = 0; vector < size / width; vector += 4) {
        // The lowest of the bins that these four vectors will hold. Each pass gives one digit of it.
        size_t bin = 0, unit = 1;
        for (const FftPass& pass : passes) {
            bin += vector / pass.stride % pass.radix * unit;
            unit *= pass.radix;
        }
        for (size_t k = 1; k <= TAIL_VECTORS; k++)
            append_roots(factors, width, size,
                         [=](size_t i) { return (size - bin) * (k * width - i); });
    }
    return factors;
}

// A plan with the arrays that it points to.
struct Tables {
    std::vector<Buffer<float>> twiddles;
    std::vector<FftPass> passes;
    FftPlan plan;

    Tables(size_t size, size_t width)
    {
        for (size_t vectors = size / width; vectors > 4; vectors = passes.back().stride) {
            const size_t radix = radix_for(vectors / 4), stride = vectors / radix;
            append_twiddles(twiddles.emplace_back(), radix, stride * width, width);
            passes.push_back({radix, stride, twiddles.back().data()});
        }
        Buffer<float>& last = twiddles.emplace_back();
        append_twiddles(last, 4, width, width);
        append_twiddles(last, width / 4, 4, width);
        plan = {size, passes.size(), passes.data(), last.data(), nullptr};
        if (size <= LARGEST_WITH_TAIL)
            plan.tail_factors = twiddles.emplace_back(tail_factors(passes, size, width)).data();
    }
};

} // namespace

size_t next_fft_size(size_t size)
{
    const size_t multiple = size / SMALLEST_FFT;
    if (multiple < 4)
        return size + SMALLEST_FFT;
    if (multiple % 3 == 0)
        return size / 3 * 4;
    return multiple % 5 == 0 ? size / 5 * 6 : size / 4 * 5;
}

const FftPlan& fft_plan(size_t size, size_t width)
{
    // Never freed: a scheduler thread may still be filtering while the process exits.
    static auto& plans = *new std::map<std::pair<size_t, size_t>, Tables>;
    static auto& mutex = *new std::mutex;
    const std::lock_guard lock(mutex);
    return plans.try_emplace({size, width}, size, width).first->second.plan;
}

} // namespace gbsm
