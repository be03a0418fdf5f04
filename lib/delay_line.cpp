#include "delay_line.hpp"

#include <algorithm>
#include <stdexcept>

namespace gbsm {

namespace {
constexpr Index BLOCK = METER_BLOCK;

Index block_start(Index sample)
{
    return sample - sample % BLOCK;
}
} // namespace

DelayLine::DelayLine(std::size_t ports, double sample_rate, const Loops& loops)
    : lines_(ports), loops_(loops), meter_(ports, sample_rate, loops)
{
}

std::size_t DelayLine::add_reader()
{
    if (end_ != 0)
        throw std::invalid_argument("a delay line takes readers only before its first sample");
    needed_.push_back(0);
    return needed_.size() - 1;
}

Index DelayLine::oldest_needed() const
{
    return needed_.empty() ? end_ : *std::min_element(needed_.begin(), needed_.end());
}

void DelayLine::make_room(std::size_t n)
{
    n += WIDEST;
    if (end_ - start_ + n <= lines_[0].size())
        return;
    const Index first = block_start(std::clamp(oldest_needed(), start_, end_));
    measure(first);
    const std::size_t dropped = first - start_, kept = end_ - first;
    for (auto& line : lines_) {
        if (dropped)
            std::copy_n(line.begin() + dropped, kept, line.begin());
        // Room for several times what is kept, so that moving it to the front is rare.
        if (line.size() < 2 * kept + n)
            line.resize(3 * kept + n);
    }
    means_.erase(means_.begin(), means_.begin() + dropped / BLOCK);
    start_ = first;
}

void DelayLine::write(const Complex* const* in, std::size_t n)
{
    make_room(n);
    for (std::size_t port = 0; port < ports(); port++) {
        float* copy = floats(lines_[port].data() + (end_ - start_));
        non_finite_ += loops_.copy_finite(floats(in[port]), copy, n);
        if (const Index signal = loops_.without_last_zeros(copy, n))
            silent_from_ = std::max(silent_from_, end_ + signal);
    }
    end_ += n;
}

void DelayLine::skip(std::size_t n)
{
    const auto append_zeros = [this](std::size_t count) {
        make_room(count);
        for (auto& line : lines_)
            clear(line.data() + (end_ - start_), count);
        end_ += count;
    };
    const Index stop = end_ + n;
    const Index first = block_start(needed_.empty() ? stop : std::min(oldest_needed(), stop));
    if (first > end_) {
        // Whole blocks of zeros leave the meter as it is, so it needs only the first one.
        append_zeros((BLOCK - end_ % BLOCK) % BLOCK);
        measure(end_);
        start_ = end_ = measured_ = first;
        means_.erase(means_.begin(), means_.end() - 1);
    }
    append_zeros(stop - end_);
}

void DelayLine::take_back(std::size_t n)
{
    if (n > static_cast<std::size_t>(end_ - measured_))
        throw std::invalid_argument("those samples have been filtered");
    end_ -= n;
    silent_from_ = std::min(silent_from_, end_);
}

bool DelayLine::is_silent(Index first, Index stop) const
{
    first = std::max(first, start_);
    stop = std::min(stop, silent_from_);
    return first >= stop || std::none_of(lines_.begin(), lines_.end(), [&](const auto& line) {
               return loops_.without_last_zeros(floats(&line[first - start_]), stop - first) > 0;
           });
}

const Complex* DelayLine::read(std::size_t port, Index first, std::size_t n, Index valid_from,
                               Buffer<Complex>& spare) const
{
    const std::size_t zeros = std::clamp<Index>(std::max(valid_from, start_) - first, 0, n);
    if (zeros == 0)
        return &lines_[port][first - start_];
    Complex* out = with_room(spare, n + WIDEST);
    clear(out, zeros);
    if (n > zeros)
        std::copy_n(&lines_[port][first + static_cast<Index>(zeros) - start_], n - zeros,
                    out + zeros);
    return out;
}

void DelayLine::measure(Index stop)
{
    if (stop < measured_ + BLOCK)
        return;
    const std::size_t blocks = (stop - measured_) / BLOCK;
    means_.resize(means_.size() + blocks);
    meter_.push(lines_, measured_ - start_, blocks, &means_[means_.size() - blocks]);
    measured_ += blocks * BLOCK;
}

} // namespace gbsm
