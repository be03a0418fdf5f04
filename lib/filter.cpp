#include "filter.hpp"

#include <algorithm>
#include <stdexcept>

#include "thread_pool.hpp"

namespace gbsm {

namespace {
// Nanoseconds of work for each thread that repay handing it over.
constexpr double WORTH_A_THREAD = 15e3;
} // namespace

Filter::Filter(std::shared_ptr<DelayLine> line, std::size_t num_rx, double sample_rate,
               const PulseTable& pulses, const Loops& loops, std::size_t threads)
    : line_(std::move(line)), reader_(line_->add_reader()),
      convolvers_(std::max<std::size_t>(threads, 1),
                  Convolver(line_->ports(), num_rx,
                            Taps(line_->ports(), num_rx, sample_rate, pulses, loops), loops)),
      shares_(convolvers_.size())
{
}

void Filter::load(const std::vector<BundleView>& bundles, const Knots& knots, std::size_t position,
                  std::size_t history)
{
    convolvers_[0].load(bundles, knots);
    loaded_ = 1;
    position_ = position;
    samples_ = knots.samples;
    if (const Index needed = std::max(history, convolvers_[0].reach()); needed > history_) {
        // Older samples may be left in the line, but which ones depends on the chunk sizes and on
        // the other links.
        valid_from_ = std::max(valid_from_, next_ - history_);
        history_ = needed;
    }
}

void Filter::check_ready(std::size_t n) const
{
    if (position_ > samples_ || n > samples_ - position_)
        throw std::invalid_argument("the samples run past the end of the snapshot");
    if (next_ + static_cast<Index>(n) > line_->end())
        throw std::invalid_argument("the samples run past the end of the delay line");
}

void Filter::advance(std::size_t n)
{
    next_ += n;
    position_ += n;
    line_->set_oldest_needed(reader_, next_ - history_);
}

std::size_t Filter::process(Complex* const* out, std::size_t n, bool accumulate, bool is_last,
                            const std::function<void()>& meanwhile)
{
    convolvers_[0].cut(n, position_, frames_);
    const auto worthwhile = static_cast<std::size_t>(n * convolvers_[0].cost() / WORTH_A_THREAD);
    const std::size_t threads =
        std::clamp<std::size_t>(std::min(worthwhile, frames_.size()), 1, convolvers_.size());
    for (; loaded_ < threads; loaded_++)
        convolvers_[loaded_] = convolvers_[0];
    for (std::size_t i = 0; i < threads; i++) {
        Share& share = shares_[i];
        share.front = frames_.size() * i / threads;
        share.back = frames_.size() * (i + 1) / threads;
        share.left = share.back - share.front;
        share.clipped = 0;
    }

    const Call call{*line_, next_, valid_from_, out, accumulate, is_last};
    share_work(threads, [&](std::size_t own) {
        if (own == 0) {
            meanwhile();
            line_->measure(next_ + n);
        }
        work(call, own, threads);
    });

    std::size_t clipped = 0;
    for (std::size_t i = 0; i < threads; i++)
        clipped += shares_[i].clipped;
    return clipped;
}

void Filter::work(const Call& call, std::size_t own, std::size_t threads)
{
    std::size_t clipped = 0;
    for (std::size_t i = 0; i < threads; i++) {
        Share& share = shares_[(own + i) % threads];
        while (share.left-- > 0)
            clipped += convolvers_[own].run(call, frames_[i == 0 ? share.front++ : --share.back]);
    }
    shares_[own].clipped = clipped;
}

} // namespace gbsm
