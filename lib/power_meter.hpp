// The mean power of a stream's signal. gbsm/engine/power_meter.py describes it, and is its twin.
#pragma once

#include <algorithm>

#include "buffer.hpp"
#include "loops.hpp"

namespace gbsm {

class PowerMeter {
public:
    PowerMeter(std::size_t ports, double sample_rate, const Loops& loops)
        : ports_(ports), mean_{std::max(0.1 * sample_rate, 1e4)}, loops_(loops), rows_(ports)
    {
    }

    double power() const { return mean_.power; }
    double samples() const { return mean_.samples; }

    // Takes in whole blocks of each port, from place `first` on. Writes the mean after each.
    void push(const std::vector<Buffer<Complex>>& ports, std::size_t first, std::size_t blocks,
              float* means)
    {
        const double per_port = 1. / ports_;
        Mean mean = mean_; // a copy stays in registers
        for (std::size_t done = 0; done < blocks; done += BATCH) {
            const std::size_t count = std::min(blocks - done, BATCH);
            for (std::size_t port = 0; port < ports_; port++)
                rows_[port] = floats(&ports[port][first + done * METER_BLOCK]);
            float sums[BATCH], counts[BATCH];
            loops_.measure_blocks(rows_.data(), ports_, GATE / METER_BLOCK, sums, counts, count);
            for (std::size_t block = 0; block < count; block++) {
                mean.take(sums[block] * per_port, counts[block]);
                means[done + block] = static_cast<float>(mean.power);
            }
        }
        mean_ = mean;
    }

private:
    static constexpr std::size_t BATCH = 32; // blocks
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

    std::size_t ports_;
    Mean mean_;
    const Loops& loops_;
    std::vector<const float*> rows_;
};

} // namespace gbsm
