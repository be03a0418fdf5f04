#include "taps.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gbsm {

namespace {
constexpr std::size_t PULSE = 2 * DELAY_TAPS;
constexpr double LONGEST_DELAY = 1 << 30;
} // namespace

PulseTable make_pulse_table(const float* pulses, std::size_t phases)
{
    auto table = std::make_shared<Buffer<float>>((phases + 1) * PULSE);
    for (std::size_t i = 0; i < table->size(); i++)
        (*table)[i] = pulses[i / 2];
    return table;
}

Taps::Taps(std::size_t num_tx, std::size_t num_rx, double sample_rate, const PulseTable& pulses,
           const Loops& loops)
    : num_tx_(num_tx), num_rx_(num_rx), phases_(pulses->size() / PULSE - 1),
      sample_rate_(sample_rate), loops_(&loops), table_(pulses)
{
}

void Taps::load(const std::vector<BundleView>& bundles)
{
    std::vector<Path> paths;
    for (const BundleView& bundle : bundles) {
        for (std::size_t p = 0; p < bundle.paths; p++) {
            Path path{};
            double swing = 0;
            for (std::size_t term = 0; term < TERMS; term++) {
                path.delay[term] = sample_rate_ * bundle.delays[term * bundle.paths + p];
                swing += term ? std::abs(path.delay[term]) : 0;
            }
            if (!(std::abs(path.delay[0]) + swing < LONGEST_DELAY))
                throw std::invalid_argument("a path's delay is too long, or not a number");
            path.lowest = std::max(path.delay[0] - swing, 0.0);
            path.highest = std::max(path.delay[0] + swing, 0.0);
            paths.push_back(path);
        }
    }
    paths_ = std::move(paths);

    bundles_.resize(bundles.size(), Rays(num_tx_, num_rx_, *loops_));
    for (std::size_t b = 0; b < bundles.size(); b++)
        bundles_[b].load(bundles[b]);
    find_runs();
    gains_.resize(num_rx_ * num_tx_ * paths_.size());
    pulses_.resize(paths_.size());
}

void Taps::find_runs()
{
    std::vector<Path*> by_delay;
    for (Path& path : paths_)
        by_delay.push_back(&path);
    std::sort(by_delay.begin(), by_delay.end(),
              [](const Path* a, const Path* b) { return a->lowest < b->lowest; });

    flat_ = !paths_.empty() && std::all_of(paths_.begin(), paths_.end(),
                                           [](const Path& path) { return path.highest == 0; });
    runs_.clear();
    for (Path* path : by_delay) {
        const auto first = static_cast<std::size_t>(path->lowest);
        const auto end = static_cast<std::size_t>(path->highest) + DELAY_TAPS;
        if (runs_.empty() || first > end_lag())
            runs_.push_back({first, 0, size()});
        Run& run = runs_.back();
        run.length = std::max(run.length, round_up(end - run.lag, LANES));
        path->first_offset = run.offset + first - run.lag;
    }
}

double Taps::cost() const
{
    double rays = 0;
    for (const Rays& bundle : bundles_)
        rays += bundle.size();
    const double pairs = num_rx_ * num_tx_;
    return rays * (1 + 0.4 * (num_rx_ + num_tx_) + 0.25 * pairs) + paths_.size() * (20 + 20 * pairs);
}

void Taps::evaluate(double x, Buffer<Complex>& taps)
{
    const std::size_t count = paths_.size();
    Complex* gains = gains_.data();
    for (Rays& bundle : bundles_) {
        bundle.evaluate(x, gains, count);
        gains += bundle.paths();
    }

    for (std::size_t p = 0; p < count; p++) {
        const Path& path = paths_[p];
        const double delay = std::clamp(polynomial(path.delay, 1, x), path.lowest, path.highest);
        const auto whole = static_cast<std::size_t>(delay);
        const double phase = (delay - whole) * phases_;
        const auto row = std::min(static_cast<std::size_t>(phase), phases_ - 1);
        const auto between = static_cast<float>(phase - row);
        const std::size_t offset = path.first_offset + whole - static_cast<std::size_t>(path.lowest);
        pulses_[p] = {&(*table_)[row * PULSE], between, offset};
    }

    taps.resize(num_rx_ * num_tx_ * size());
    clear(taps.data(), taps.size());
    loops_->add_pulses(floats(gains_.data()), pulses_.data(), floats(taps.data()), count,
                       num_rx_ * num_tx_, size());
}

} // namespace gbsm
