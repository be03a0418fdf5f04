#include "filter_bank.hpp"

#include <stdexcept>

namespace gbsm {

FilterBank::FilterBank(const Kernel& kernel, const std::vector<std::shared_ptr<DelayLine>>& lines,
                       const std::vector<std::uint64_t>& noise_keys)
    : loops_(*kernel.loops), num_rx_(noise_keys.size()), noise_(noise_keys, lines, loops_)
{
    filters_.reserve(lines.size());
    for (const auto& line : lines)
        filters_.emplace_back(kernel, line, num_rx_);
}

std::vector<std::size_t> FilterBank::links_to_load(std::size_t n) const
{
    std::vector<std::size_t> links;
    for (std::size_t link = 0; link < filters_.size(); link++)
        if (!filters_[link].is_loaded(n) && !filters_[link].is_silent(n))
            links.push_back(link);
    return links;
}

void FilterBank::skip(std::size_t n)
{
    for (Filter& filter : filters_)
        filter.advance(n);
    next_ += n;
}

void FilterBank::begin(Complex* const* out, std::size_t n)
{
    n_ = n;
    newly_clipped_ = 0;
    active_.clear();
    for (Filter& filter : filters_) {
        if (filter.is_silent(n))
            continue;
        if (!filter.is_loaded(n))
            throw std::invalid_argument("the samples run past the end of the snapshot");
        active_.push_back(&filter);
    }
    rows_.assign(out, out + num_rx_);
    const std::size_t others = active_.empty() ? 0 : (partial_sums() - 1) * num_rx_;
    const std::size_t length = round_up(n, LANES);
    with_room(other_sums_, others * length);
    for (std::size_t row = 0; row < others; row++)
        rows_.push_back(other_sums_.data() + row * length);
}

double FilterBank::cost(std::size_t sum) const
{
    double total = finishes_at_once() ? finishing_cost() : 0;
    for (std::size_t i = sum; i < active_.size(); i += PARTIAL_SUMS)
        total += active_[i]->cost(n_);
    return total;
}

double FilterBank::finishing_cost() const
{
    return n_ * num_rx_ * (0.2 + 0.3 * partial_sums() + (noise_.is_on() ? 1.5 : 0));
}

void FilterBank::run(std::size_t sum)
{
    for (std::size_t i = sum; i < active_.size(); i += PARTIAL_SUMS) {
        Filter& filter = *active_[i];
        const Output output{&rows_[sum * num_rx_], next_, i > sum};
        filter.cut(n_, [&](const Frame& frame) {
            filter.run(frame, output, 0);
            if (finishes_at_once())
                finish(frame.first - next_, frame.count);
        });
    }
}

const Filter* FilterBank::only_filter(std::size_t sum) const
{
    return sum + PARTIAL_SUMS < active_.size() ? nullptr : active_[sum];
}

void FilterBank::run(std::size_t sum, const Frame& frame, std::size_t thread)
{
    active_[sum]->run(frame, {&rows_[sum * num_rx_], next_, false}, thread);
    if (finishes_at_once())
        finish(frame.first - next_, frame.count);
}

void FilterBank::measure()
{
    for (Filter& filter : filters_)
        filter.line().measure(next_ + n_);
}

void FilterBank::finish(std::size_t start, std::size_t n)
{
    for (std::size_t port = 0; active_.empty() && port < num_rx_; port++)
        clear(rows_[port] + start, n);
    for (std::size_t row = num_rx_; row < rows_.size(); row++)
        loops_.add(floats(rows_[row] + start), floats(rows_[row % num_rx_] + start), n);
    if (noise_.is_on())
        noise_.add(rows_.data(), start, next_ + start, n);
    for (std::size_t port = 0; port < num_rx_; port++)
        if (const std::size_t count = loops_.count_clipped(floats(rows_[port] + start), n))
            newly_clipped_ += count;
}

void FilterBank::end()
{
    clipped_ += newly_clipped_;
    skip(n_);
}

} // namespace gbsm
