#include "filter_bank.hpp"

namespace gbsm {

FilterBank::FilterBank(const std::vector<std::shared_ptr<DelayLine>>& lines, std::size_t num_rx,
                       double sample_rate, const PulseTable& pulses, const Loops& loops,
                       std::size_t threads)
    : num_rx_(num_rx), loops_(loops)
{
    filters_.reserve(lines.size());
    for (const auto& line : lines)
        filters_.emplace_back(line, num_rx, sample_rate, pulses, loops, threads);
}

std::size_t FilterBank::process(Complex* const* out, std::size_t n,
                                const std::function<void()>& meanwhile)
{
    for (const Filter& filter : filters_)
        filter.check_ready(n);
    if (filters_.empty()) {
        meanwhile();
        for (std::size_t port = 0; port < num_rx_; port++)
            clear(out[port], n);
    }
    const std::function<void()> nothing = [] {};
    std::size_t clipped = 0;
    for (std::size_t link = 0; link < filters_.size(); link++) {
        const bool is_first = link == 0, is_last = link + 1 == filters_.size();
        clipped += filters_[link].process(out, n, !is_first, is_last, is_first ? meanwhile : nothing);
    }
    skip(n);
    return clipped;
}

void FilterBank::skip(std::size_t n)
{
    for (Filter& filter : filters_)
        filter.advance(n);
    next_ += n;
}

void FilterBank::input_powers(std::size_t n, float* out) const
{
    std::fill_n(out, n, 0.f);
    for (const Filter& filter : filters_)
        filter.line().raise_to_powers(next_ - static_cast<Index>(n), n, out);
}

} // namespace gbsm
