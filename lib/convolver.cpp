#include "convolver.hpp"

#include <algorithm>

namespace gbsm {

namespace {
// Working arrays. All links share them, so that they stay in the cache.
struct Scratch {
    Buffer<Complex> window, inputs, results, unturned;
    std::vector<Complex*> unturned_ports;
};
thread_local Scratch scratch;

// The later knot has `weight` at a frame's first sample, and `step` more at each.
struct Fade {
    float weight, step;

    explicit Fade(const Frame& frame)
    {
        step = 1.f / std::max<Index>(frame.after - frame.before, 1);
        weight = (frame.first - frame.snapshot->first - static_cast<Index>(frame.before)) * step;
    }
};

// A port's input for a frame, with `earlier` samples before it, all delayed by `lag`.
const Complex* input(const DelayLine& line, std::size_t port, const Frame& frame, std::size_t lag,
                     std::size_t earlier)
{
    return line.read(port, frame.first - static_cast<Index>(lag + earlier), earlier + frame.count,
                     frame.snapshot->valid_from, scratch.window);
}

Complex* target(const Output& output, std::size_t port, const Frame& frame)
{
    return output.ports[port] + (frame.first - output.first);
}
} // namespace

void Convolver::run(const DelayLine& line, const Frame& frame, const Output& output)
{
    const Snapshot& snapshot = *frame.snapshot;
    if (snapshot.common_cycles.empty())
        return filter(line, frame, output);

    const std::size_t length = round_up(frame.count, LANES) + WIDEST;
    Complex* rows = with_room(scratch.unturned, snapshot.num_rx * length);
    scratch.unturned_ports.resize(snapshot.num_rx);
    for (std::size_t u = 0; u < snapshot.num_rx; u++)
        scratch.unturned_ports[u] = rows + u * length;
    filter(line, frame, {scratch.unturned_ports.data(), frame.first, false});
    const double x = snapshot.knots.x(frame.first - snapshot.first);
    for (std::size_t u = 0; u < snapshot.num_rx; u++)
        snapshot.loops.rotate(snapshot.common_cycles.data(), x, snapshot.knots.x_per_sample,
                              floats(rows + u * length), floats(target(output, u, frame)),
                              frame.count, output.accumulate);
}

void Convolver::filter(const DelayLine& line, const Frame& frame, const Output& output)
{
    const Snapshot& snapshot = *frame.snapshot;
    const Taps& taps = snapshot.taps;
    const bool is_silent =
        line.is_silent(frame.first - static_cast<Index>(taps.end_lag()),
                       frame.first + static_cast<Index>(frame.count - taps.first_lag()));
    if (!is_silent)
        move_knots(frame);
    if (!is_silent && snapshot.takes_fft(frame.count))
        return filter_fft(line, frame, output);
    for (std::size_t u = 0; !output.accumulate && u < snapshot.num_rx; u++)
        clear(target(output, u, frame), frame.count);
    if (!is_silent)
        filter_direct(line, frame, output);
}

void Convolver::move_knots(const Frame& frame)
{
    if (serial_ != frame.snapshot->serial) {
        serial_ = frame.snapshot->serial;
        before_.sample = after_.sample = segments_[0].index = segments_[1].index = NONE;
    }
    if (before_.sample != frame.before &&
        (after_.sample == frame.before || before_.sample == frame.after))
        std::swap(before_, after_);
    move(before_, *frame.snapshot, frame.before);
    move(after_, *frame.snapshot, frame.after);
}

void Convolver::move(Knot& knot, const Snapshot& snapshot, std::size_t sample)
{
    if (knot.sample == sample)
        return;
    const Knots& knots = snapshot.knots;
    const std::size_t index = sample / knots.segment;
    CachedSegment& segment = segments_[index % 2];
    if (segment.index != index) {
        const std::size_t first = index * knots.segment;
        const std::size_t last = std::min(first + knots.segment, knots.samples) - 1;
        snapshot.taps.make_segment(knots.x(first), knots.x(last), segment);
        segment.index = index;
    }
    snapshot.taps.evaluate(segment, knots.x(sample), knot.taps);
    knot.sample = sample;
    knot.has_spectra = false;
}

void Convolver::filter_direct(const DelayLine& line, const Frame& frame, const Output& output)
{
    const Snapshot& snapshot = *frame.snapshot;
    const Taps& taps = snapshot.taps;
    const Fade fade(frame);
    for (std::size_t s = 0; s < snapshot.num_tx; s++) {
        for (const Run& run : taps.runs()) {
            const Complex* x = input(line, s, frame, run.lag, run.length - 1) + run.length - 1;
            for (std::size_t u = 0; u < snapshot.num_rx; u++) {
                const std::size_t offset = (u * snapshot.num_tx + s) * taps.size() + run.offset;
                const float* h0 = floats(&before_.taps[offset]);
                const float* h1 = floats(&after_.taps[offset]);
                float* out = floats(target(output, u, frame));
                if (taps.is_flat())
                    snapshot.loops.one_tap(h0 + 2 * LATENCY, h1 + 2 * LATENCY, fade.weight,
                                           fade.step, floats(x - LATENCY), out, frame.count);
                else
                    snapshot.loops.convolve(h0, h1, run.length, fade.weight, fade.step, floats(x),
                                            out, frame.count);
            }
        }
    }
}

void Convolver::transform(Knot& knot, const Snapshot& snapshot)
{
    if (knot.has_spectra)
        return;
    const Loops& loops = snapshot.loops;
    const Taps& taps = snapshot.taps;
    const std::size_t size = snapshot.fft->size, pairs = snapshot.num_rx * snapshot.num_tx;
    Complex* spectra = with_room(knot.spectra, pairs * size);

    // The taps go at the end of the window, which puts a frame's outputs at the start of the result.
    const std::size_t tail = round_up(size - snapshot.frame, loops.width);
    const bool is_short = snapshot.fft->tail_factors && tail <= TAIL_VECTORS * loops.width;
    const std::size_t length = is_short ? tail : size;
    const auto fft = is_short ? loops.forward_fft_of_tail : loops.forward_fft;
    Complex* window = with_room(scratch.window, length);
    clear(window, length);
    for (std::size_t pair = 0; pair < pairs; pair++) {
        for (const Run& run : taps.runs())
            std::copy_n(&knot.taps[pair * taps.size() + run.offset], run.length,
                        window + (length + run.lag - taps.end_lag()));
        fft(*snapshot.fft, floats(window), length, floats(spectra + pair * size));
    }
    knot.has_spectra = true;
}

void Convolver::filter_fft(const DelayLine& line, const Frame& frame, const Output& output)
{
    const Snapshot& snapshot = *frame.snapshot;
    const Loops& loops = snapshot.loops;
    const FftPlan& plan = *snapshot.fft;
    const std::size_t size = plan.size, overlap = size - snapshot.frame, num_tx = snapshot.num_tx;
    transform(before_, snapshot);
    transform(after_, snapshot);

    Complex* inputs = with_room(scratch.inputs, num_tx * size);
    for (std::size_t s = 0; s < num_tx; s++) {
        const Complex* x = input(line, s, frame, snapshot.taps.first_lag(), overlap);
        loops.forward_fft(plan, floats(x), overlap + frame.count, floats(inputs + s * size));
    }

    const Fade fade(frame);
    float* y0 = floats(with_room(scratch.results, 2 * size));
    float* y1 = y0 + 2 * size;
    for (std::size_t u = 0; u < snapshot.num_rx; u++) {
        const std::size_t row = u * num_tx * size;
        loops.inverse_fft_of_products(plan, floats(inputs), floats(&before_.spectra[row]), num_tx, y0);
        loops.inverse_fft_of_products(plan, floats(inputs), floats(&after_.spectra[row]), num_tx, y1);
        loops.cross_fade(y0, y1, fade.weight, fade.step, 1.f / size, floats(target(output, u, frame)),
                         frame.count, output.accumulate);
    }
}

} // namespace gbsm
