// One thread's share of the filter: taps at knots, cross-faded sample by sample.
#pragma once

#include "delay_line.hpp"
#include "fft.hpp"
#include "taps.hpp"

namespace gbsm {

// gbsm.engine.knots.Knots: where a snapshot's samples and knots lie.
struct Knots {
    std::size_t samples, spacing;
    double first_x, x_per_sample;
};

// Samples between the knots `before` and `after`, from place `start` of a call on. The later knot
// has `weight` at the first of them, and `step` more at each.
struct Frame {
    std::size_t start, count, before, after;
    float weight, step;
};

// One call of a filter. Its first output goes with sample `first` of the line, whose samples count
// as zero before `valid_from`.
struct Call {
    const DelayLine& line;
    Index first, valid_from;
    Complex* const* out; // an array for each port
    bool accumulate;     // whether to add to what is there
    bool is_last;        // whether the sum is then complete, so that clipping can be counted

    // Copies n samples of a port, starting `lag` samples before the frame's first.
    void read(std::size_t port, const Frame& frame, std::size_t lag, std::size_t n,
              Complex* window) const
    {
        const Index start = first + static_cast<Index>(frame.start) - static_cast<Index>(lag);
        line.read(port, start, n, valid_from, window);
    }
};

class alignas(64) Convolver {
public:
    Convolver(std::size_t num_tx, std::size_t num_rx, const Taps& taps, const Loops& loops)
        : num_tx_(num_tx), num_rx_(num_rx), loops_(&loops), taps_(taps)
    {
    }

    void load(const std::vector<BundleView>& bundles, const Knots& knots);

    // How far back in the input it reads.
    std::size_t reach() const { return taps_.end_lag(); }
    // Rough nanoseconds for each sample.
    double cost() const { return cost_; }

    // Cuts a call of n samples, of which the first is sample `position` of the snapshot.
    void cut(std::size_t n, std::size_t position, std::vector<Frame>& frames) const;

    // Frames may come in any order, but a neighbour of the last one is cheapest. Returns how many
    // outputs clip.
    std::size_t run(const Call& call, const Frame& frame);

private:
    struct Knot {
        static constexpr std::size_t NONE = -1;
        std::size_t sample = NONE;
        Buffer<Complex> taps, spectra;
        bool has_spectra = false;
    };

    void choose_fft_size();
    double direct_cost(std::size_t n) const;
    double fft_cost(std::size_t size, bool with_spectra) const;
    void move_knots(std::size_t before, std::size_t after);
    void transform(Knot& knot);
    void filter_direct(const Call& call, const Frame& frame);
    void filter_fft(const Call& call, const Frame& frame);

    std::size_t num_tx_, num_rx_;
    const Loops* loops_;
    Taps taps_;
    Knots knots_{};
    Knot before_, after_;
    double cost_ = 0;

    // Overlap-save. fft_ is null when the direct form is always cheaper.
    const Fft* fft_ = nullptr;
    std::size_t fft_size_ = 0, overlap_ = 0, frame_ = 0;
    Buffer<Complex> window_, inputs_, sums_;
};

} // namespace gbsm
