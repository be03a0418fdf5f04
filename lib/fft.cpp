#include "fft.hpp"

#include <cstdlib>
#include <cstring>
#include <map>
#include <mutex>

namespace gbsm {
namespace {

fftwf_complex* raw(const Complex* p)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<Complex*>(p));
}

// GNU Radio plans in the same process, under a lock that we cannot take. This runs when the module
// loads, which is before any flowgraph that holds one of our blocks has threads. It also sets the
// planner up as GNU Radio does, which could not otherwise read the wisdom that it has saved.
[[maybe_unused]] const bool planner_is_shared =
    (fftwf_init_threads(), fftwf_make_planner_thread_safe(), true);

bool uses_threads(fftwf_plan plan)
{
    char* description = fftwf_sprint_plan(plan);
    const bool found = description && std::strstr(description, "-thr-");
    std::free(description);
    return found;
}

// FFTW has one thread count for the whole process, and GNU Radio's FFT blocks leave theirs behind.
// A plan with threads is slower at our sizes, and in a forked child it waits for ever for them.
// No lock covers the count, so a block that plans meanwhile can put its own back. Then we retry.
fftwf_plan plan_for_one_thread(int size, Complex* in, Complex* out, int direction)
{
    for (;;) {
#ifdef GBSM_FFTW_TELLS_THREADS
        const int others = fftwf_planner_nthreads();
#else
        const int others = 1;
#endif
        fftwf_plan_with_nthreads(1);
        fftwf_plan plan = fftwf_plan_dft_1d(size, raw(in), raw(out), direction, FFTW_ESTIMATE);
        fftwf_plan_with_nthreads(others);
        if (!uses_threads(plan))
            return plan;
        fftwf_destroy_plan(plan);
    }
}

} // namespace

const Fft& Fft::of_size(std::size_t size)
{
    // Never freed: a scheduler thread may still be filtering while the process exits.
    static auto& plans = *new std::map<std::size_t, Fft>;
    static auto& mutex = *new std::mutex;
    const std::lock_guard lock(mutex);
    const auto found = plans.find(size);
    return (found != plans.end() ? found : plans.emplace(size, Fft(size)).first)->second;
}

// Estimated plans take microseconds to make, so a new size does not stall the stream.
Fft::Fft(std::size_t size)
{
    Buffer<Complex> in(size), out(size);
    const int n = static_cast<int>(size);
    forward_ = plan_for_one_thread(n, in.data(), out.data(), FFTW_FORWARD);
    backward_ = plan_for_one_thread(n, in.data(), out.data(), FFTW_BACKWARD);
}

void Fft::run(fftwf_plan plan, const Complex* in, Complex* out)
{
    fftwf_execute_dft(plan, raw(in), raw(out));
}

} // namespace gbsm
