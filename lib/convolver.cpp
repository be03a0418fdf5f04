#include "convolver.hpp"

#include <algorithm>

namespace gbsm {

namespace {
constexpr std::size_t DIRECT_FRAME = 1024;
// Bounds the memory of one knot's spectra, in complex numbers.
constexpr std::size_t LARGEST_SPECTRA = 1 << 24;

// FFTW's estimated plans are good for powers of two, for five times those, and for 384.
std::size_t next_size(std::size_t size)
{
    if (size == 320 || size == 384)
        return size == 320 ? 384 : 512;
    return size % 5 ? size / 4 * 5 : size / 5 * 8;
}
} // namespace

void Convolver::load(const std::vector<BundleView>& bundles, const Knots& knots)
{
    taps_.load(bundles);
    knots_ = knots;
    before_.sample = after_.sample = Knot::NONE;
    choose_fft_size();
}

// Costs are rough nanoseconds. They choose between methods that give the same result.
double Convolver::direct_cost(std::size_t n) const
{
    // What is left over after whole vectors of outputs takes twice as long.
    const double outputs = n + n % loops_->width, runs = taps_.runs().size();
    return num_rx_ * num_tx_ * outputs * (taps_.size() + 8 * runs) * (0.07 + 1.1 / loops_->width);
}

double Convolver::fft_cost(std::size_t size, bool with_spectra) const
{
    // The arrays of a large transform leave the first cache.
    const double transform = size * (size <= 512 ? 1.1 : size <= 1280 ? 1.2 : size <= 2048 ? 1.4 : 2) + 30;
    const double pairs = num_rx_ * num_tx_;
    return transform * (num_tx_ + 2 * num_rx_ + (with_spectra ? pairs : 0)) + 0.3 * size * pairs;
}

void Convolver::choose_fft_size()
{
    const std::size_t span = taps_.end_lag() - taps_.first_lag();
    const std::size_t largest = taps_.is_flat() ? 0 : LARGEST_SPECTRA / (num_rx_ * num_tx_);
    double best = direct_cost(knots_.spacing);
    fft_size_ = 0;
    for (std::size_t size = 64; size <= largest; size = next_size(size)) {
        if (size <= span)
            continue;
        const std::size_t frames = std::max<std::size_t>(knots_.spacing / (size - span), 1);
        const std::size_t rest = knots_.spacing - std::min(frames * (size - span), knots_.spacing);
        const double cost = fft_cost(size, true) + (frames - 1) * fft_cost(size, false) +
                            std::min(fft_cost(size, false), direct_cost(rest));
        if (cost < best) {
            best = cost;
            fft_size_ = size;
        }
    }
    cost_ = taps_.is_flat() ? 0.5 * num_rx_ * num_tx_ : best / knots_.spacing;
    cost_ += taps_.cost() / knots_.spacing;
    fft_ = fft_size_ ? &Fft::of_size(fft_size_) : nullptr;
    overlap_ = span;
    frame_ = fft_ ? fft_size_ - overlap_ : DIRECT_FRAME;
    window_.resize(std::max(fft_size_, taps_.size() + frame_));
    inputs_.resize(num_tx_ * fft_size_);
    sums_.resize(2 * fft_size_);
}

void Convolver::cut(std::size_t n, std::size_t position, std::vector<Frame>& frames) const
{
    frames.clear();
    for (std::size_t done = 0; done < n; done += frames.back().count) {
        const std::size_t sample = position + done;
        const std::size_t before = sample - sample % knots_.spacing;
        const std::size_t after = std::min(before + knots_.spacing, knots_.samples - 1);
        const std::size_t count = std::min({n - done, before + knots_.spacing - sample, frame_});
        const float step = 1.f / std::max<std::size_t>(after - before, 1);
        frames.push_back({done, count, before, after, (sample - before) * step, step});
    }
}

std::size_t Convolver::run(const Call& call, const Frame& frame)
{
    move_knots(frame.before, frame.after);
    if (fft_ && fft_cost(fft_size_, false) < direct_cost(frame.count))
        filter_fft(call, frame);
    else
        filter_direct(call, frame);

    std::size_t clipped = 0;
    for (std::size_t u = 0; call.is_last && u < num_rx_; u++)
        clipped += loops_->count_clipped(floats(call.out[u] + frame.start), frame.count);
    return clipped;
}

void Convolver::move_knots(std::size_t before, std::size_t after)
{
    const auto move = [this](Knot& knot, std::size_t sample) {
        if (knot.sample == sample)
            return;
        taps_.evaluate(knots_.first_x + sample * knots_.x_per_sample, knot.taps);
        knot.sample = sample;
        knot.has_spectra = false;
    };
    if (before_.sample != before && (after_.sample == before || before_.sample == after))
        std::swap(before_, after_);
    move(before_, before);
    move(after_, after);
}

void Convolver::filter_direct(const Call& call, const Frame& frame)
{
    const std::size_t n = frame.count;
    for (std::size_t u = 0; !call.accumulate && u < num_rx_; u++)
        clear(call.out[u] + frame.start, n);
    for (std::size_t s = 0; s < num_tx_; s++) {
        for (const Run& run : taps_.runs()) {
            const std::size_t earlier = run.length - 1;
            call.read(s, frame, run.lag + earlier, earlier + n, window_.data());
            const Complex* x = &window_[earlier];
            for (std::size_t u = 0; u < num_rx_; u++) {
                const std::size_t offset = (u * num_tx_ + s) * taps_.size() + run.offset;
                const float* h0 = floats(&before_.taps[offset]);
                const float* h1 = floats(&after_.taps[offset]);
                Complex* out = call.out[u] + frame.start;
                if (taps_.is_flat())
                    loops_->one_tap(h0 + 2 * LATENCY, h1 + 2 * LATENCY, frame.weight, frame.step,
                                    floats(x - LATENCY), floats(out), n);
                else
                    loops_->convolve(h0, h1, run.length, frame.weight, frame.step, floats(x),
                                     floats(out), n);
            }
        }
    }
}

void Convolver::transform(Knot& knot)
{
    if (knot.has_spectra)
        return;
    knot.spectra.resize(num_rx_ * num_tx_ * fft_size_);
    clear(window_.data(), fft_size_);
    for (std::size_t pair = 0; pair < num_rx_ * num_tx_; pair++) {
        for (const Run& run : taps_.runs())
            std::copy_n(&knot.taps[pair * taps_.size() + run.offset], run.length,
                        &window_[run.lag - taps_.first_lag()]);
        fft_->forward(window_.data(), &knot.spectra[pair * fft_size_]);
    }
    knot.has_spectra = true;
}

void Convolver::filter_fft(const Call& call, const Frame& frame)
{
    const std::size_t n = frame.count, size = fft_size_;
    transform(before_);
    transform(after_);

    clear(window_.data() + overlap_ + n, frame_ - n);
    for (std::size_t s = 0; s < num_tx_; s++) {
        call.read(s, frame, taps_.end_lag(), overlap_ + n, window_.data());
        fft_->forward(window_.data(), &inputs_[s * size]);
    }

    for (std::size_t u = 0; u < num_rx_; u++) {
        for (std::size_t s = 0; s < num_tx_; s++) {
            const std::size_t offset = (u * num_tx_ + s) * size;
            loops_->multiply_pair(floats(&inputs_[s * size]), floats(&before_.spectra[offset]),
                                 floats(&after_.spectra[offset]), floats(&sums_[0]),
                                 floats(&sums_[size]), size, s > 0);
        }
        // Into arrays that have served their turn, so that a frame stays in the first cache.
        fft_->backward(&sums_[0], &window_[0]);
        fft_->backward(&sums_[size], &sums_[0]);
        loops_->cross_fade(floats(&window_[overlap_]), floats(&sums_[overlap_]), frame.weight,
                           frame.step, 1.f / size, floats(call.out[u] + frame.start), n,
                           call.accumulate);
    }
}

} // namespace gbsm
