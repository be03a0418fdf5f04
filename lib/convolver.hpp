// One thread's share of a link's filter: taps at knots, cross-faded sample by sample.
#pragma once

#include "snapshot.hpp"

namespace gbsm {

// Samples from number `first` of the stream on, between a snapshot's knots `before` and `after`.
struct Frame {
    const Snapshot* snapshot;
    Index first;
    std::size_t count, before, after;
};

// Where a filter's output goes.
struct Output {
    Complex* const* ports;
    Index first;     // the number in the stream of the sample at the start of each port
    bool accumulate; // whether to add to what is there
};

class alignas(64) Convolver {
public:
    // Frames may come in any order, but a neighbour of the last one is cheapest.
    void run(const DelayLine& line, const Frame& frame, const Output& output);

private:
    static constexpr std::size_t NONE = -1;

    struct Knot {
        std::size_t sample = NONE;
        Buffer<Complex> taps, spectra;
        bool has_spectra = false;
    };

    struct CachedSegment : Segment {
        std::size_t index = NONE;
    };

    void filter(const DelayLine& line, const Frame& frame, const Output& output);
    void move_knots(const Frame& frame);
    void move(Knot& knot, const Snapshot& snapshot, std::size_t sample);
    static void transform(Knot& knot, const Snapshot& snapshot);
    void filter_direct(const DelayLine& line, const Frame& frame, const Output& output);
    void filter_fft(const DelayLine& line, const Frame& frame, const Output& output);

    std::uint64_t serial_ = 0; // of the snapshot that the rest belongs to
    Knot before_, after_;
    CachedSegment segments_[2]; // an even one and an odd one, since a frame's knots may lie in both
};

} // namespace gbsm
