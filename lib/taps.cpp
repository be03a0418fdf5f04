#include "taps.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <stdexcept>

namespace gbsm {

namespace {
constexpr double LONGEST_DELAY = 1 << 30;
// With more than this for all pairs of ports, a segment's taps would leave the second cache.
constexpr std::size_t MOST_INTERPOLATED_TAPS = 4096;

thread_local struct {
    Buffer<Complex> gains;
    Buffer<float> rays;
    Buffer<Pulse> pulses;
} scratch;

// The Chebyshev nodes, and their weights in the barycentric formula.
const struct Chebyshev {
    float nodes[NODES], weights[NODES];

    Chebyshev()
    {
        for (std::size_t i = 0; i < NODES; i++) {
            const double angle = M_PI * (i + 0.5) / NODES;
            nodes[i] = static_cast<float>(std::cos(angle));
            weights[i] = static_cast<float>(i % 2 ? -std::sin(angle) : std::sin(angle));
        }
    }
} CHEBYSHEV;

double polynomial(const double (&c)[TERMS], double x)
{
    double value = c[TERMS - 1];
    for (std::size_t term = TERMS - 1; term--;)
        value = value * x + c[term];
    return value;
}
} // namespace

PulseTable make_pulse_table(const float* pulses)
{
    auto table = std::make_shared<Buffer<float>>((PHASES + 1) * PULSE_ROW + LANES);
    for (std::size_t row = 0; row <= PHASES; row++)
        std::copy_n(pulses + row * DELAY_TAPS, DELAY_TAPS, &(*table)[LANES + row * PULSE_ROW]);
    return table;
}

Taps::Bundle::Bundle(const BundleView& given)
    : amplitudes(given.amplitudes, given.amplitudes + TERMS * given.paths),
      cycles(given.cycles, given.cycles + TERMS * given.paths * given.rays),
      tx(given.tx, given.tx + 2 * given.tx_terms * given.num_tx * given.paths * given.rays),
      rx(given.rx, given.rx + 2 * given.rx_terms * given.num_rx * given.paths * given.rays),
      view(given)
{
    view.delays = nullptr;
    view.amplitudes = amplitudes.data();
    view.cycles = cycles.data();
    view.tx = tx.data();
    view.rx = rx.data();
}

Taps::Taps(const Kernel& kernel, std::size_t pairs, const std::vector<BundleView>& bundles)
    : kernel_(kernel), pairs_(pairs)
{
    for (const BundleView& bundle : bundles) {
        for (std::size_t p = 0; p < bundle.paths; p++) {
            Path path{};
            path.bundle = bundles_.size();
            path.index = p;
            double swing = 0;
            bool has_amplitude = false;
            for (std::size_t term = 0; term < TERMS; term++) {
                path.delay[term] = kernel.sample_rate * bundle.delays[term * bundle.paths + p];
                swing += term ? std::abs(path.delay[term]) : 0;
                has_amplitude |= bundle.amplitudes[term * bundle.paths + p] != 0;
            }
            if (!(std::abs(path.delay[0]) + swing < LONGEST_DELAY))
                throw std::invalid_argument("a path's delay is too long, or not a number");
            path.lowest = std::max(path.delay[0] - swing, 0.0);
            path.highest = std::max(path.delay[0] + swing, 0.0);
            if (has_amplitude)
                paths_.push_back(path);
        }
        bundles_.emplace_back(bundle);
    }
    find_runs();
}

void Taps::find_runs()
{
    std::stable_sort(paths_.begin(), paths_.end(),
                     [](const Path& a, const Path& b) { return a.lowest < b.lowest; });
    flat_ = !paths_.empty() && std::all_of(paths_.begin(), paths_.end(),
                                           [](const Path& path) { return path.highest == 0; });
    for (Path& path : paths_) {
        const auto first = static_cast<std::size_t>(path.lowest);
        const auto end = static_cast<std::size_t>(path.highest) + DELAY_TAPS;
        if (runs_.empty() || first > end_lag())
            runs_.push_back({first, 0, size()});
        Run& run = runs_.back();
        run.length = std::max(run.length, round_up(end - run.lag, LANES));
        path.lag_to_tap = run.offset - run.lag;
    }
}

double Taps::cost() const
{
    const double pulses = paths_.size() * (25 + 12 * pairs_);
    return 50 + 0.7 * values() + (interpolates_taps() ? pulses / 8 : pulses);
}

bool Taps::interpolates_taps() const
{
    return pairs_ * size() <= MOST_INTERPOLATED_TAPS;
}

std::size_t Taps::values() const
{
    return interpolates_taps() ? pairs_ * size() : round_up(pairs_ * paths_.size(), LANES);
}

void Taps::make_segment(double first_x, double last_x, Segment& segment) const
{
    segment.middle = (first_x + last_x) / 2;
    segment.half = (last_x - first_x) / 2;
    const std::size_t count = values();
    Complex* first = with_room(segment.values, NODES * count + LANES);
    if (interpolates_taps()) {
        const std::size_t gains = pairs_ * paths_.size();
        sum_rays(segment, with_room(scratch.gains, NODES * gains), gains);
        for (std::size_t node = 0; node < NODES; node++)
            make_taps(scratch.gains.data() + node * gains,
                      segment.middle + segment.half * CHEBYSHEV.nodes[node], first + node * count);
    } else {
        sum_rays(segment, first, count);
    }
    for (Complex* later = first + count; later < first + NODES * count; later += count)
        std::transform(later, later + count, first, later, std::minus());
}

void Taps::evaluate(const Segment& segment, double x, Buffer<Complex>& taps) const
{
    with_room(taps, pairs_ * size() + LANES);
    const double t = segment.half > 0 ? (x - segment.middle) / segment.half : 0;
    Complex* result = interpolates_taps() ? taps.data() : with_room(scratch.gains, values());
    kernel_.loops->interpolate(floats(segment.values.data()), CHEBYSHEV.nodes, CHEBYSHEV.weights,
                               static_cast<float>(t), floats(result), 2 * values());
    if (!interpolates_taps())
        make_taps(result, x, taps.data());
}

void Taps::sum_rays(const Segment& segment, Complex* gains, std::size_t stride) const
{
    for (const Path& path : paths_) {
        const BundleView& bundle = bundles_[path.bundle].view;
        with_room(scratch.rays, bundle.rays * (TERMS + 2 * WIDEST * (bundle.num_tx + 1)));
        kernel_.loops->sum_rays(bundle, path.index, segment.middle, segment.half, CHEBYSHEV.nodes,
                                scratch.rays.data(), floats(gains), 2 * stride);
        gains += pairs_;
    }
}

void Taps::make_taps(const Complex* gains, double x, Complex* taps) const
{
    Pulse* pulses = with_room(scratch.pulses, paths_.size());
    const float* table = kernel_.pulses->data() + LANES;
    std::transform(paths_.begin(), paths_.end(), pulses, [=](const Path& path) {
        const double delay = std::min(std::max(polynomial(path.delay, x), path.lowest), path.highest);
        const auto steps = static_cast<std::int64_t>(delay * PHASES); // of the table
        return Pulse{table + steps % PHASES * PULSE_ROW, static_cast<float>(delay * PHASES - steps),
                     steps / PHASES + path.lag_to_tap};
    });
    clear(taps, pairs_ * size() + LANES);
    kernel_.loops->add_pulses(floats(gains), pulses, floats(taps), paths_.size(), pairs_, size());
}

} // namespace gbsm
