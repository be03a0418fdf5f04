// The mean power of a stream's signal. gbsm/engine/power_meter.py describes it, and is its twin.
#pragma once

#include <algorithm>
#include <complex>
#include <vector>

#include "loops.hpp"

namespace gbsm {

class PowerMeter {
public:
    PowerMeter(std::size_t ports, double sample_rate, const Loops& loops)
        : ports_(ports), mean_{std::max(0.1 * sample_rate, 1e4)}, loops_(loops)
    {
    }

    double power() const { return mean_.power; }
    double samples() const { return mean_.samples; }

    void push(const std::complex<float>* const* in, std::size_t n)
    {
        means_.assign(1, static_cast<float>(mean_.power));
        first_ = waiting_;
        pushed_ = n;
        for (std::size_t done = 0; done < n;) {
            const std::size_t count = std::min(n - done, BATCH - waiting_);
            for (std::size_t port = 0; port < ports_; port++)
                loops_.add_powers(reinterpret_cast<const float*>(in[port] + done),
                                  powers_ + waiting_, count, port > 0);
            done += count;
            take_whole_blocks(waiting_ + count);
        }
    }

    // Whole blocks of zeros would change nothing.
    void skip(std::size_t n)
    {
        n = std::min(n, METER_BLOCK + n % METER_BLOCK);
        std::fill_n(powers_ + waiting_, n, 0.f);
        take_whole_blocks(waiting_ + n);
        means_.clear();
        pushed_ = 0;
    }

    // The mean as it stood before each sample of the last push.
    std::size_t pushed() const { return pushed_; }
    void write_means(float* out) const
    {
        for (std::size_t done = 0, block = 0; done < pushed_; block++) {
            const std::size_t stop = std::min((block + 1) * METER_BLOCK - first_, pushed_);
            std::fill(out + done, out + stop, means_[block]);
            done = stop;
        }
    }

private:
    static constexpr std::size_t BATCH = 32 * METER_BLOCK;
    static constexpr double GATE = 0.0031622776601683794, CLICK = 128, OUTWEIGHS = 10;

    struct Mean {
        double memory, least_weight = 1 / memory;
        double power = 0, samples = 0;
        double silent_energy = 0, loud_energy = 0, loud_samples = 0;

        // A block's energy, and how many of its samples are not silent.
        void take(double energy, double count)
        {
            if (count == 0)
                return;
            if (energy <= GATE * METER_BLOCK * power) {
                silent_energy += energy;
                if (samples >= CLICK && silent_energy <= OUTWEIGHS * power * samples)
                    return;
                samples = 0;
            } else if (GATE / METER_BLOCK * energy > power) {
                if (samples >= CLICK) {
                    loud_energy += energy;
                    loud_samples += count;
                    if (loud_samples < CLICK)
                        return;
                    energy = loud_energy;
                    count = loud_samples;
                }
                samples = loud_energy = loud_samples = 0;
            }
            silent_energy = 0;
            if (samples == 0)
                power = 0;
            samples = std::min(samples + count, memory);
            const double weight = samples == memory ? least_weight : 1 / samples;
            power = (1 - count * weight) * power + energy * weight;
        }
    };

    void take_whole_blocks(std::size_t filled)
    {
        waiting_ = filled % METER_BLOCK;
        const std::size_t blocks = filled / METER_BLOCK;
        if (blocks == 0)
            return;
        float sums[BATCH / METER_BLOCK], counts[BATCH / METER_BLOCK];
        loops_.measure_blocks(powers_, GATE / METER_BLOCK, sums, counts, blocks);
        std::copy_n(powers_ + blocks * METER_BLOCK, waiting_, powers_);

        means_.resize(means_.size() + blocks);
        float* means = &means_[means_.size() - blocks];
        const double per_port = 1. / ports_;
        Mean mean = mean_; // a copy stays in registers
        for (std::size_t block = 0; block < blocks; block++) {
            mean.take(sums[block] * per_port, counts[block]);
            means[block] = static_cast<float>(mean.power);
        }
        mean_ = mean;
    }

    std::size_t ports_;
    Mean mean_;
    const Loops& loops_;
    float powers_[BATCH] = {};
    std::size_t waiting_ = 0; // samples of an unfinished block, at the front of powers_
    std::vector<float> means_;
    std::size_t first_ = 0, pushed_ = 0;
};

} // namespace gbsm
