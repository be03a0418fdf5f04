// A bundle of paths over one snapshot, summed from rays to path gains at a knot.
#pragma once

#include "buffer.hpp"
#include "loops.hpp"

namespace gbsm {

// The arrays of gbsm.common.bundle.Bundle, as polynomial coefficients in rising order.
struct BundleView {
    std::size_t paths, rays;
    const double* delays;     // [TERMS][paths], seconds
    const double* amplitudes; // [TERMS][paths]
    const double* cycles;     // [TERMS][paths][rays]
    const Complex* tx;        // [tx_terms][tx ports][paths][rays]
    const Complex* rx;        // [rx_terms][rx ports][paths][rays]
    std::size_t tx_terms, rx_terms; // TERMS, or 1 for a constant
};

// The value at x of a polynomial whose coefficients lie `stride` apart.
inline double polynomial(const double* c, std::size_t stride, double x)
{
    double value = 0;
    for (std::size_t term = TERMS; term--;)
        value = value * x + c[term * stride];
    return value;
}

class Rays {
public:
    Rays(std::size_t num_tx, std::size_t num_rx, const Loops& loops);

    void load(const BundleView& bundle);
    std::size_t paths() const { return paths_; }
    std::size_t size() const { return paths_ * rays_; }

    // Writes the gains at x, which runs from -1 to 1 over the snapshot. The gain of path p from
    // port s to port u goes to gains[(u * num_tx + s) * stride + p].
    void evaluate(double x, Complex* gains, std::size_t stride);

private:
    // One end's response to every ray: [port][term][real, imaginary][path][ray].
    struct Response {
        Buffer<float> coefficients;
        std::size_t terms;
    };

    void load(Response& response, const Complex* values, std::size_t terms, std::size_t ports,
              std::size_t rays);
    const float* evaluate(const Response& response, std::size_t port, double x);

    std::size_t num_tx_, num_rx_;
    const Loops* loops_;
    std::size_t paths_ = 0, rays_ = 0; // rays_ includes the padding
    Buffer<double> amplitudes_, cycles_;
    Response tx_, rx_;
    Buffer<float> phasors_, response_, departing_, amplitudes_now_;
};

} // namespace gbsm
