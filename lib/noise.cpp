#include "noise.hpp"

#include <algorithm>
#include <cmath>

namespace gbsm {

void Noise::set(Index since, std::uint64_t index, const float* fixed, const float* relative,
                std::size_t n)
{
    const auto is_not_zero = [](float value) { return value != 0; };
    since_ = since;
    index_ = index;
    fixed_.assign(fixed, fixed + n);
    relative_.assign(relative, relative + n);
    follows_input_ = std::any_of(relative, relative + n, is_not_zero);
    is_on_ = follows_input_ || std::any_of(fixed, fixed + n, is_not_zero);
}

void Noise::add(Complex* const* ports, std::size_t place, Index first, std::size_t n) const
{
    const bool is_steady = fixed_.size() == 1 && !follows_input_;
    float rms[NOISE_BATCH];
    std::fill_n(rms, NOISE_BATCH, fixed_[0]);
    for (std::size_t done = 0; done < n; done += NOISE_BATCH) {
        const std::size_t count = std::min(n - done, NOISE_BATCH);
        if (!is_steady)
            amplitudes(first + done, count, rms);
        for (std::size_t port = 0; port < keys_.size(); port++)
            loops_.add_noise(floats(ports[port] + place + done), keys_[port],
                             index_ + (first - since_) + done, rms, count);
    }
}

void Noise::amplitudes(Index first, std::size_t n, float* out) const
{
    const std::size_t last = fixed_.size() - 1;
    for (std::size_t i = 0; i < n;) {
        // The meters' means hold for a block.
        const std::size_t end = std::min(i + METER_BLOCK - (first + i) % METER_BLOCK, n);
        float power = 0;
        for (std::size_t line = 0; follows_input_ && line < lines_.size(); line++)
            power = std::max(power, lines_[line]->power_before(first + i));
        const float input = std::sqrt(power);
        for (; i < end && first - since_ + i < last; i++)
            out[i] = fixed_[first - since_ + i] + relative_[first - since_ + i] * input;
        std::fill(out + i, out + end, fixed_[last] + relative_[last] * input);
        i = end;
    }
}

} // namespace gbsm
