#include "filter.hpp"

#include <algorithm>
#include <stdexcept>

#include "crew.hpp"

namespace gbsm {

namespace {
// Nanoseconds of work for each thread that repay handing it over.
constexpr double WORTH_A_THREAD = 15e3;
} // namespace

Filter::Filter(std::size_t num_tx, std::size_t num_rx, double sample_rate, const float* pulses,
               std::size_t phases, const Loops& loops, std::size_t threads)
    : num_tx_(num_tx), num_rx_(num_rx), loops_(loops), line_(num_tx, loops),
      meter_(num_tx, sample_rate, loops),
      convolvers_(std::max<std::size_t>(threads, 1),
                  Convolver(num_tx, num_rx, Taps(num_tx, num_rx, sample_rate, pulses, phases, loops),
                            loops)),
      shares_(convolvers_.size())
{
}

void Filter::load(const std::vector<BundleView>& bundles, const Knots& knots, std::size_t history)
{
    convolvers_[0].load(bundles, knots);
    loaded_ = 1;
    samples_ = knots.samples;
    line_.keep(std::max(history, convolvers_[0].reach()));
}

Counts Filter::process(const Complex* const* in, Complex* const* out, std::size_t n,
                       std::size_t position, const std::function<void()>& meanwhile)
{
    if (position > samples_ || n > samples_ - position)
        throw std::invalid_argument("the samples run past the end of the snapshot");
    convolvers_[0].cut(n, position, frames_);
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
        share.counts = {};
    }

    const Call call{line_, in, out};
    share_work(threads, [&](std::size_t own) {
        if (own == 0) {
            meanwhile();
            meter_.push(in, n);
        }
        work(call, own, threads);
    });
    line_.push(in, n);

    Counts counts;
    for (std::size_t i = 0; i < threads; i++)
        counts += shares_[i].counts;
    return counts;
}

void Filter::work(const Call& call, std::size_t own, std::size_t threads)
{
    Counts counts;
    for (std::size_t i = 0; i < threads; i++) {
        Share& share = shares_[(own + i) % threads];
        while (share.left-- > 0)
            counts += convolvers_[own].run(call, frames_[i == 0 ? share.front++ : --share.back]);
    }
    shares_[own].counts = counts;
}

} // namespace gbsm
