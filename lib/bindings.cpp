// The Python face of the kernel. Arrays pass through the buffer protocol, so that one build serves
// NumPy 1 and 2. gbsm/engine/_kernel.pyi has the signatures.
#include <pybind11/complex.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <string>

#include "dispatch.hpp"
#include "scheduler.hpp"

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

    BundleArrays(py::handle bundle, size_t num_tx, size_t num_rx)
        : cycles(bundle.attr("cycles"), "cycles", {TERMS, ANY, ANY}),
          delays(bundle.attr("delays"), "delays", {TERMS, cycles.size(1)}),
          amplitudes(bundle.attr("amplitudes"), "amplitudes", {TERMS, cycles.size(1)}),
          tx(bundle.attr("tx"), "tx", {ANY, num_tx, cycles.size(1), cycles.size(2)}),
          rx(bundle.attr("rx"), "rx", {ANY, num_rx, cycles.size(1), cycles.size(2)})
    {
        for (const size_t terms : {tx.size(0), rx.size(0)})
            if (terms != 1 && terms != TERMS)
                throw py::value_error("a response has the wrong number of coefficients");
        if (cycles.size(1) == 0 || cycles.size(2) == 0)
            throw py::value_error("a bundle is empty");
    }

    BundleView view() const
    {
        return {cycles.size(1), cycles.size(2),    tx.size(1),       rx.size(1),
                tx.size(0),     rx.size(0),        delays.data(),    amplitudes.data(),
                cycles.data(),  floats(tx.data()), floats(rx.data())};
    }
};

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const Loops* loops : supported_loops())
        names.emplace_back(loops->name);
    return names;
}

Kernel create(double sample_rate, const py::buffer& pulses, const std::string& instruction_set,
              size_t threads)
{
    const Array<float> table(pulses, "pulses", {PHASES + 1, DELAY_TAPS});
    for (const Loops* loops : supported_loops())
        if (instruction_set == loops->name)
            return {sample_rate, make_pulse_table(table.data()), loops, std::max<size_t>(threads, 1)};
    throw py::value_error("this processor cannot run " + instruction_set);
}

std::shared_ptr<DelayLine> delay_line(const Kernel& kernel, size_t ports)
{
    if (ports == 0)
        throw py::value_error("a delay line needs ports");
    return std::make_shared<DelayLine>(ports, kernel.sample_rate, *kernel.loops);
}

std::unique_ptr<FilterBank> filter_bank(const Kernel& kernel,
                                        const std::vector<std::shared_ptr<DelayLine>>& lines,
                                        const std::vector<std::uint64_t>& noise_keys)
{
    if (noise_keys.empty() || std::count(lines.begin(), lines.end(), nullptr))
        throw py::value_error("a filter bank needs ports, and a delay line for each link");
    return std::make_unique<FilterBank>(kernel, lines, noise_keys);
}

// Takes a gbsm.engine.snapshot.Snapshot and a gbsm.engine.knots.Knots.
void load(FilterBank& bank, size_t link, py::handle snapshot, py::handle knots, Index position,
          size_t history)
{
    const auto count = [&](const char* name) {
        const auto value = knots.attr(name).cast<Index>();
        if (value < 1)
            throw py::value_error(std::string("the knots' ") + name + " must be at least 1");
        return static_cast<size_t>(value);
    };
    const Knots grid{count("samples"), count("spacing"), count("segment"),
                     knots.attr("first_x").cast<double>(), knots.attr("x_per_sample").cast<double>()};
    Filter& filter = bank.filter(link);
    std::vector<BundleArrays> held;
    std::vector<BundleView> views;
    for (const py::handle bundle : snapshot.attr("bundles"))
        views.push_back(held.emplace_back(bundle, filter.line().ports(), bank.num_rx()).view());
    const auto common_cycles = snapshot.attr("common_cycles").cast<std::vector<double>>();
    if (!common_cycles.empty() && common_cycles.size() != TERMS)
        throw py::value_error("the common phase has the wrong number of coefficients");
    filter.load(views, common_cycles, grid, position, history);
}

void set_noise(FilterBank& bank, std::uint64_t first, py::handle fixed, py::handle relative)
{
    const Array<float> a(fixed, "fixed", {ANY}), b(relative, "relative", {a.size(0)});
    if (a.size(0) == 0)
        throw py::value_error("noise needs an amplitude");
    bank.noise().set(bank.count(), first, a.data(), b.data(), a.size(0));
}

// The arrays of one call, which it holds for as long as the kernel uses them.
class Ports {
public:
    Ports(size_t start, size_t stop, bool writable) : start_(start), stop_(stop), writable_(writable)
    {
    }

    // Each port's samples from `start` on, given as a list of rows or as one array. Each must reach
    // `stop`. The result holds until the next call.
    Complex* const* rows(py::handle ports, size_t count)
    {
        rows_.clear();
        if (PyObject_CheckBuffer(ports.ptr())) {
            const auto& all = hold({ports, "the array of ports", {count, ANY}, writable_});
            for (size_t port = 0; port < count; port++)
                add(all.data() + port * all.size(1), all.size(1));
        } else {
            for (const py::handle each : ports) {
                const auto& row = hold({each, "a port's array", {ANY}, writable_});
                add(row.data(), row.size(0));
            }
        }
        if (rows_.size() != count)
            throw py::value_error("expected one array for each port");
        return rows_.data();
    }

private:
    const Array<Complex>& hold(Array<Complex> array) { return held_.emplace_back(std::move(array)); }

    void add(Complex* row, size_t length)
    {
        if (start_ > stop_ || stop_ > length)
            throw py::value_error("the range lies outside a port's array");
        rows_.push_back(row + start_);
    }

    size_t start_, stop_;
    bool writable_;
    std::vector<Array<Complex>> held_;
    std::vector<Complex*> rows_;
};

void send(const Kernel&, const py::list& lines, const py::list& inputs, size_t start, size_t stop)
{
    if (inputs.size() != lines.size() || start > stop)
        throw py::value_error("expected one input for each delay line, and a range that rises");
    Ports ports(start, stop, false);
    for (size_t i = 0; i < lines.size(); i++) {
        auto& line = lines[i].cast<DelayLine&>();
        if (const py::object x = inputs[i]; x.is_none())
            line.skip(stop - start);
        else
            line.write(ports.rows(x, line.ports()), stop - start);
    }
}

void process(const Kernel& kernel, const py::list& given, const py::list& outputs, size_t start,
             size_t stop, py::handle meanwhile)
{
    if (outputs.size() != given.size())
        throw py::value_error("expected one output for each filter bank");
    Ports ports(start, stop, true);
    std::vector<FilterBank*> banks(given.size());
    for (size_t i = 0; i < banks.size(); i++) {
        const py::object y = outputs[i];
        banks[i] = &given[i].cast<FilterBank&>();
        banks[i]->begin(ports.rows(y, banks[i]->num_rx()), stop - start);
    }
    {
        std::optional<py::gil_scoped_release> released;
        filter_together(banks, kernel.threads, !meanwhile.is_none(), [&] {
            if (!meanwhile.is_none())
                meanwhile();
            released.emplace();
        });
    }
    // Other threads read the banks' counts, so those change only under the interpreter's lock.
    for (FilterBank* bank : banks)
        bank->end();
}

std::pair<double, double> input_power(const DelayLine& line)
{
    return {line.meter().power(), line.meter().samples()};
}

} // namespace

PYBIND11_MODULE(_kernel, module)
{
    module.def("instruction_sets", &instruction_sets);
    py::class_<DelayLine, std::shared_ptr<DelayLine>>(module, "DelayLine")
        .def("count", &DelayLine::end)
        .def("non_finite", &DelayLine::non_finite)
        .def("skip", &DelayLine::skip)
        .def("take_back", &DelayLine::take_back)
        .def("input_power", &input_power);
    py::class_<FilterBank>(module, "FilterBank")
        .def("load", &load)
        .def("unload", [](FilterBank& bank, size_t link) { bank.filter(link).unload(); })
        .def("links_to_load", &FilterBank::links_to_load)
        .def("set_noise", &set_noise)
        .def("count", &FilterBank::count)
        .def("clipped", &FilterBank::clipped)
        .def("skip", &FilterBank::skip);
    py::class_<Kernel>(module, "Kernel")
        .def(py::init(&create))
        .def("delay_line", &delay_line)
        .def("filter_bank", &filter_bank)
        .def("send", &send)
        .def("process", &process);
}
