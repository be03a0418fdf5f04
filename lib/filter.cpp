#include "filter.hpp"

#include <algorithm>
#include <stdexcept>

namespace gbsm {

Filter::Filter(const Kernel& kernel, std::shared_ptr<DelayLine> line, std::size_t num_rx)
    : kernel_(kernel), line_(std::move(line)), num_rx_(num_rx), reader_(line_->add_reader()),
      convolvers_(kernel.threads)
{
}

void Filter::load(const std::vector<BundleView>& bundles, const std::vector<double>& common_cycles,
                  const Knots& knots, Index position, std::size_t history)
{
    const Index first = next_ - position;
    if (position >= static_cast<Index>(knots.samples))
        throw std::invalid_argument("the snapshot has ended");
    snapshots_.remove_if([&](const Snapshot& each) { return position >= 0 || each.first >= first; });
    if (position < 0 && (snapshots_.empty() || snapshots_.back().stop() != first))
        throw std::invalid_argument("the snapshot does not follow the last one");

    Snapshot& snapshot = snapshots_.emplace_back(kernel_, line_->ports(), num_rx_, bundles, knots);
    if (const Index needed = std::max(history, snapshot.taps.end_lag()); needed > history_) {
        // Older samples may be left in the line, but which ones depends on the chunk sizes and on
        // the other links.
        valid_from_ = std::max(valid_from_, std::max(first, next_) - history_);
        history_ = needed;
    }
    snapshot.common_cycles = common_cycles;
    snapshot.cost += common_cycles.empty() ? 0 : 1.5 * num_rx_;
    snapshot.serial = ++loads_;
    snapshot.first = first;
    snapshot.valid_from = valid_from_;
}

bool Filter::is_loaded(std::size_t n) const
{
    return !snapshots_.empty() && snapshots_.back().stop() >= next_ + static_cast<Index>(n);
}

bool Filter::is_silent(std::size_t n) const
{
    if (next_ + static_cast<Index>(n) > line_->end())
        throw std::invalid_argument("the samples run past the end of the delay line");
    return line_->is_silent(next_ - history_, next_ + n);
}

void Filter::advance(std::size_t n)
{
    next_ += n;
    while (!snapshots_.empty() && snapshots_.front().stop() <= next_)
        snapshots_.pop_front();
    line_->set_oldest_needed(reader_, next_ - history_);
}

} // namespace gbsm
