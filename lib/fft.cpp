#include "fft.hpp"

#include <cmath>
#include <map>
#include <mutex>

#include "buffer.hpp"

namespace gbsm {
namespace {

using std::size_t;

// The radix of the first pass that splits a block into so many.
size_t radix_for(size_t parts)
{
    for (const size_t odd : {3, 5})
        if (parts % odd == 0)
            return odd;
    return parts == 16 ? 4 : std::min<size_t>(parts, 8);
}

// For a step that splits DFTs into `radix` of `length` points. A vector may hold several of those.
void append_twiddles(Buffer<float>& twiddles, size_t radix, size_t length, size_t width)
{
    for (size_t first = 0; first < length; first += width) {
        for (size_t r = 1; r < radix; r++) {
            const size_t place = twiddles.size();
            twiddles.resize(place + 2 * width);
            for (size_t i = 0; i < width; i++) {
                const double angle = -2 * M_PI * r * ((first + i) % length) / (radix * length);
                twiddles[place + i] = static_cast<float>(std::cos(angle));
                twiddles[place + width + i] = static_cast<float>(std::sin(angle));
            }
        }
    }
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
        plan = {size, passes.size(), passes.data(), last.data()};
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
