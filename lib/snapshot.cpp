#include "snapshot.hpp"

#include <algorithm>

#include "fft.hpp"

namespace gbsm {

namespace {
constexpr std::size_t DIRECT_FRAME = 1024;
// Bounds the memory of one knot's spectra, in complex numbers.
constexpr std::size_t LARGEST_SPECTRA = 1 << 24;
} // namespace

Snapshot::Snapshot(const Kernel& kernel, std::size_t num_tx, std::size_t num_rx,
                   const std::vector<BundleView>& bundles, const Knots& knots)
    : loops(*kernel.loops), num_tx(num_tx), num_rx(num_rx), taps(kernel, num_tx * num_rx, bundles),
      knots(knots)
{
    const std::size_t overlap = taps.end_lag() - taps.first_lag(), spacing = knots.spacing;
    const std::size_t largest = taps.is_flat() ? 0 : LARGEST_SPECTRA / (num_rx * num_tx);
    double best = direct_cost(spacing);
    std::size_t best_size = 0;
    for (std::size_t size = SMALLEST_FFT; size <= largest; size = next_fft_size(size)) {
        if (size <= overlap)
            continue;
        const std::size_t frames = std::max<std::size_t>(spacing / (size - overlap), 1);
        const std::size_t rest = spacing - std::min(frames * (size - overlap), spacing);
        const double total = fft_cost(size, true) + (frames - 1) * fft_cost(size, false) +
                             std::min(fft_cost(size, false), direct_cost(rest));
        if (total < best) {
            best = total;
            best_size = size;
        }
    }
    fft = best_size ? &fft_plan(best_size, loops.width) : nullptr;
    frame = best_size ? best_size - overlap : DIRECT_FRAME;
    cost = (taps.is_flat() ? 0.5 * num_rx * num_tx : best / spacing) + taps.cost() / spacing;
}

// Costs are rough nanoseconds. They choose between methods that give the same result.
double Snapshot::direct_cost(std::size_t n) const
{
    // What is left over after whole vectors of outputs takes twice as long.
    const double outputs = n + n % loops.width, runs = taps.runs().size();
    return num_rx * num_tx * outputs * (taps.size() + 8 * runs) * (0.07 + 1.1 / loops.width);
}

double Snapshot::fft_cost(std::size_t size, bool with_spectra) const
{
    // The arrays of a large transform leave the first cache.
    const double per_point = size <= 512 ? 1 : size <= 768 ? 1.15 : size <= 1536 ? 1.35 : 1.7;
    const double transform = size * per_point * (0.3 + 11. / loops.width) + 30;
    const double pairs = num_rx * num_tx;
    return transform * (num_tx + 2 * num_rx + (with_spectra ? 0.7 * pairs : 0)) + 0.25 * size * pairs;
}

} // namespace gbsm
