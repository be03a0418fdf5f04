// The Python face of the kernel. Arrays pass through the buffer protocol, so that one build serves
// NumPy 1 and 2. gbsm/engine/_kernel.pyi has the signatures.
#include <pybind11/complex.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <array>
#include <optional>
#include <string>

#include "dispatch.hpp"
#include "filter_bank.hpp"

namespace py = pybind11;
using namespace gbsm;
using std::size_t;

namespace {

constexpr size_t ANY = -1;

// A C-contiguous array of T, with the shape checked. pybind11's own view costs a small call more
// than its filtering does.
template <typename T>
class Array {
public:
    Array(py::handle array, const char* name, std::initializer_list<size_t> shape,
          bool writable = false)
    {
        const int flags = PyBUF_STRIDES | PyBUF_FORMAT | (writable ? PyBUF_WRITABLE : 0);
        auto view = std::make_unique<Py_buffer>();
        if (PyObject_GetBuffer(array.ptr(), view.get(), flags) != 0)
            throw py::error_already_set();
        view_.reset(view.release());

        bool fits = view_->format == py::format_descriptor<T>::format() &&
                    static_cast<size_t>(view_->ndim) == shape.size() &&
                    PyBuffer_IsContiguous(view_.get(), 'C');
        size_t axis = 0;
        for (const size_t length : shape) {
            fits = fits && (length == ANY || length == size(axis));
            axis++;
        }
        if (!fits)
            throw py::value_error(std::string(name) + " has the wrong type, shape or layout");
    }

    T* data() const { return static_cast<T*>(view_->buf); }
    size_t size(size_t axis) const { return view_->shape[axis]; }

private:
    struct Release {
        void operator()(Py_buffer* view) const
        {
            PyBuffer_Release(view);
            delete view;
        }
    };

    std::unique_ptr<Py_buffer, Release> view_;
};

// Holds a bundle's buffers for as long as the kernel reads them.
struct BundleArrays {
    Array<double> cycles, delays, amplitudes;
    Array<Complex> tx, rx;

    BundleArrays(const std::array<py::buffer, 5>& arrays, size_t num_tx, size_t num_rx)
        : cycles(arrays[2], "cycles", {TERMS, ANY, ANY}),
          delays(arrays[0], "delays", {TERMS, cycles.size(1)}),
          amplitudes(arrays[1], "amplitudes", {TERMS, cycles.size(1)}),
          tx(arrays[3], "tx", {ANY, num_tx, cycles.size(1), cycles.size(2)}),
          rx(arrays[4], "rx", {ANY, num_rx, cycles.size(1), cycles.size(2)})
    {
        for (const size_t terms : {tx.size(0), rx.size(0)})
            if (terms != 1 && terms != TERMS)
                throw py::value_error("a response has the wrong number of coefficients");
        if (cycles.size(1) == 0 || cycles.size(2) == 0)
            throw py::value_error("a bundle is empty");
    }

    BundleView view() const
    {
        return {cycles.size(1), cycles.size(2), delays.data(), amplitudes.data(), cycles.data(),
                tx.data(),      rx.data(),      tx.size(0),    rx.size(0)};
    }
};

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const Loops* loops : supported_loops())
        names.emplace_back(loops->name);
    return names;
}

// What the delay lines and filter banks of one network have in common.
struct Kernel {
    double sample_rate;
    PulseTable pulses;
    const Loops& loops;
    size_t threads;
};

Kernel create(double sample_rate, const py::buffer& pulses, const std::string& instruction_set,
              size_t threads)
{
    const Array<float> table(pulses, "pulses", {ANY, DELAY_TAPS});
    if (table.size(0) < 2)
        throw py::value_error("the table of pulses is too short");
    for (const Loops* loops : supported_loops())
        if (instruction_set == loops->name)
            return {sample_rate, make_pulse_table(table.data(), table.size(0) - 1), *loops, threads};
    throw py::value_error("this processor cannot run " + instruction_set);
}

std::shared_ptr<DelayLine> delay_line(const Kernel& kernel, size_t ports)
{
    if (ports == 0)
        throw py::value_error("a delay line needs ports");
    return std::make_shared<DelayLine>(ports, kernel.sample_rate, kernel.loops);
}

std::unique_ptr<FilterBank> filter_bank(const Kernel& kernel,
                                        const std::vector<std::shared_ptr<DelayLine>>& lines,
                                        size_t ports)
{
    if (ports == 0 || std::count(lines.begin(), lines.end(), nullptr))
        throw py::value_error("a filter bank needs ports, and a delay line for each link");
    return std::make_unique<FilterBank>(lines, ports, kernel.sample_rate, kernel.pulses,
                                        kernel.loops, kernel.threads);
}

void load(FilterBank& bank, size_t link, const std::vector<std::array<py::buffer, 5>>& bundles,
          size_t samples, size_t spacing, double first_x, double x_per_sample, size_t position,
          size_t history)
{
    if (spacing == 0)
        throw py::value_error("knots must be at least one sample apart");
    Filter& filter = bank.filter(link);
    std::vector<BundleArrays> held;
    std::vector<BundleView> views;
    held.reserve(bundles.size());
    for (const auto& bundle : bundles)
        views.push_back(held.emplace_back(bundle, filter.line().ports(), bank.num_rx()).view());
    filter.load(views, {samples, spacing, first_x, x_per_sample}, position, history);
}

// Each port's samples from `start` on, given as a list of rows or as one array. Each reaches `stop`.
struct Ports {
    std::vector<Array<Complex>> held;
    std::vector<Complex*> rows;

    Ports(py::handle ports, size_t count, size_t start, size_t stop, bool writable)
    {
        const auto add = [&](Complex* row, size_t length) {
            if (start > stop || stop > length)
                throw py::value_error("the range lies outside a port's array");
            rows.push_back(row + start);
        };
        rows.reserve(count);
        if (PyObject_CheckBuffer(ports.ptr())) {
            held.push_back({ports, "the array of ports", {count, ANY}, writable});
            for (size_t port = 0; port < count; port++)
                add(held[0].data() + port * held[0].size(1), held[0].size(1));
        } else {
            held.reserve(count);
            for (const py::handle row : ports) {
                held.push_back({row, "a port's array", {ANY}, writable});
                add(held.back().data(), held.back().size(0));
            }
        }
        if (rows.size() != count)
            throw py::value_error("expected one array for each port");
    }
};

size_t write_samples(DelayLine& line, py::handle x, size_t start, size_t stop)
{
    return line.write(Ports(x, line.ports(), start, stop, false).rows.data(), stop - start);
}

size_t process(FilterBank& bank, py::handle y, size_t start, size_t stop, py::handle meanwhile)
{
    const Ports out(y, bank.num_rx(), start, stop, true);
    std::optional<py::gil_scoped_release> released;
    return bank.process(out.rows.data(), stop - start, [&] {
        if (!meanwhile.is_none())
            meanwhile();
        released.emplace();
    });
}

size_t add_noise(const FilterBank& bank, py::handle y, size_t start, size_t stop,
                 const std::vector<std::uint64_t>& keys, std::uint64_t first, py::handle amplitudes)
{
    const Ports out(y, bank.num_rx(), start, stop, true);
    const Array<float> rms(amplitudes, "amplitudes", {ANY});
    const size_t n = stop - start;
    if (keys.size() != bank.num_rx() || (rms.size(0) != 1 && rms.size(0) != n))
        throw py::value_error("noise needs a key for each port, and one amplitude or one a sample");
    const py::gil_scoped_release released;
    size_t clipped = 0;
    for (size_t port = 0; port < keys.size(); port++) {
        float* row = floats(out.rows[port]);
        bank.loops().add_noise(row, keys[port], first, rms.data(), rms.size(0) == 1, n);
        clipped += bank.loops().count_clipped(row, n);
    }
    return clipped;
}

std::pair<double, double> input_power(const DelayLine& line)
{
    return {line.meter().power(), line.meter().samples()};
}

void input_powers(const FilterBank& bank, py::handle out)
{
    const Array<float> powers(out, "out", {ANY}, true);
    bank.input_powers(powers.size(0), powers.data());
}

} // namespace

PYBIND11_MODULE(_kernel, module)
{
    module.def("instruction_sets", &instruction_sets);
    py::class_<DelayLine, std::shared_ptr<DelayLine>>(module, "DelayLine")
        .def("write", &write_samples)
        .def("skip", &DelayLine::skip)
        .def("take_back", &DelayLine::take_back)
        .def("input_power", &input_power);
    py::class_<FilterBank>(module, "FilterBank")
        .def("load", &load)
        .def("process", &process)
        .def("add_noise", &add_noise)
        .def("input_powers", &input_powers)
        .def("skip", &FilterBank::skip);
    py::class_<Kernel>(module, "Kernel")
        .def(py::init(&create))
        .def("delay_line", &delay_line)
        .def("filter_bank", &filter_bank);
}
