// The native half of the Python package. What users see is in saltus/*.py.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "engine/compare/compare_report.hpp"
#include "engine/compare/compare_table.hpp"
#include "engine/output/csv.hpp"
#include "engine/output/markup.hpp"
#include "engine/output/summary.hpp"
#include "engine/plot/page.hpp"
#include "engine/plot/run_picture.hpp"
#include "engine/plot/svg.hpp"
#include "engine/python/hosted_simulation.hpp"
#include "engine/sweep/sweep.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

using Strings = std::vector<std::string>;
using TableauLists = std::optional<std::tuple<std::vector<Vector>, Vector, Vector>>;

struct SharedDocument {
    std::shared_ptr<const Document> document;
};

/// A scenario with its overrides, not yet compiled.
struct Job {
    Job(const SharedDocument& shared, const Strings& options, const TableauLists& tableau) : document(shared.document) {
        for (const std::string& option : options) overrides.add(option);
        if (tableau) overrides.tableau = {std::get<0>(*tableau), std::get<1>(*tableau), std::get<2>(*tableau)};
    }

    std::shared_ptr<const Document> document;
    Overrides overrides;
};

template <class Number>
nb::object as_array(std::vector<Number> values) {
    auto* kept = new std::vector<Number>(std::move(values));
    const nb::capsule owner(kept, [](void* pointer) noexcept { delete static_cast<std::vector<Number>*>(pointer); });
    return nb::cast(nb::ndarray<nb::numpy, Number>(kept->data(), {kept->size()}, owner));
}

/// Gives each distinct text a number, so that a long run stores numbers.
template <class Key>
struct Coded {
    std::map<Key, int, std::less<>> codes;
    std::vector<int> sequence;

    void add(const Key& key) { sequence.push_back(codes.try_emplace(key, count(codes)).first->second); }
    nb::object to_python() { return nb::make_tuple(codes, as_array(std::move(sequence))); }
};

nb::dict run_job(const Job& job) {
    const Compiled compiled = compile(job.document, job.overrides);
    const Structure& model = *compiled.model;
    Simulator simulator(compiled.model, make_settings(compiled.options));
    std::vector<Vector> columns(compiled.columns.size() + 1);
    std::vector<Coded<std::string>> modes(model.automata.size());
    Vector event_times;
    Coded<std::tuple<std::string_view, std::string_view, std::string, std::string>> events;
    Strings warnings;
    simulator.on_row([&](const Row& row) {
        columns.back().push_back(row.t);
        for (int k = 0; k < count(compiled.columns); ++k) columns[k].push_back(row.values[compiled.columns[k]]);
        for (int a = 0; a < count(modes); ++a)
            if (!model.automata[a].modes.empty()) modes[a].add(mode_in_row(model, row, a));
    });
    simulator.on_event([&](const Event& event) {
        event_times.push_back(event.t);
        events.add({to_string(event.kind), event.name, std::string(event.from), std::string(event.to)});
    });
    simulator.on_notice([&](Notice notice, const std::string& text) {
        if (notice == Notice::warning) warnings.push_back(text);
    });
    const Stopwatch stopwatch;
    advance_unlocked(simulator, infinity);
    nb::dict result;
    result["stats"] = stats_of(simulator);
    result["seconds"] = stopwatch.seconds();
    nb::dict named;
    named["t"] = as_array(std::move(columns.back()));
    for (int k = 0; k < count(compiled.columns); ++k)
        named[model.variables[compiled.columns[k]].name.c_str()] = as_array(std::move(columns[k]));
    nb::dict mode_columns;
    for (int a = 0; a < count(modes); ++a)
        if (!model.automata[a].modes.empty())
            mode_columns[mode_column(model.automata[a]).c_str()] = modes[a].to_python();
    result["status"] = to_string(simulator.status());
    result["message"] = simulator.message();
    result["columns"] = named;
    result["modes"] = mode_columns;
    result["event_times"] = as_array(std::move(event_times));
    result["events"] = events.to_python();
    result["warnings"] = warnings;
    result["measures"] = measures(simulator);
    result["violated"] = violations(simulator);
    return result;
}

/// A run gives the same result every time, so its picture is drawn from a second one.
std::pair<std::string, std::string> draw_job(const Job& job, const std::string& columns, const std::string& window) {
    const Compiled compiled = compile(job.document, job.overrides);
    Simulator simulator(compiled.model, make_settings(compiled.options));
    RunPicture picture(compiled, {columns, window});
    simulator.on_trace([&](const Row& row) { picture.add(row); }, picture.trace_plan());
    simulator.on_event([&](const Event& event) { picture.add(event); });
    advance_unlocked(simulator, infinity);
    const Figure figure = picture.finish(simulator.message());
    return {draw_svg(figure), html_page(figure.title, draw_svg(figure, true))};
}

std::pair<std::string, std::string> compare_job(const Job& job, const Strings& methods, const Strings& locators,
                                                const Vector& steps, const Vector& tolerances, double accuracy,
                                                double time_limit, bool with_page) {
    const nb::gil_scoped_release unlocked;
    const Compiled compiled = compile(job.document, job.overrides);
    const Comparison comparison =
        compare(compiled, {methods, locators, steps, tolerances, accuracy, time_limit}, SignalCheck());
    return {comparison_json(comparison), with_page ? comparison_page(compiled, comparison) : ""};
}

std::string sweep_rows(const Sweep& sweep, std::uint64_t begin, std::uint64_t end) {
    const nb::gil_scoped_release unlocked;
    std::string rows;
    sweep.run(
        std::min({begin, end, sweep.plan.size()}), std::min(end, sweep.plan.size()),
        [&](std::string_view more) { rows += more; }, SignalCheck());
    return rows;
}

std::string_view view_of(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

void define_scenarios(nb::module_& module) {
    nb::class_<SharedDocument>(module, "Document")
        .def_static("load",
                    [](const nb::bytes& path) { return SharedDocument{load_document(std::string(view_of(path)))}; })
        .def_static("from_text",
                    [](const nb::bytes& text, const nb::bytes& folder) {
                        return SharedDocument{document_from_text(view_of(text), std::string(view_of(folder)))};
                    })
        .def_static(
            "from_parts",
            [](const std::string& name, const std::string& text, const std::map<std::string, std::string>& files) {
                return SharedDocument{parse_document({name, text}, std::nullopt, files)};
            })
        .def("parts",
             [](const SharedDocument& self) {
                 const Source& source = self.document->spec().source;
                 return nb::make_tuple(decode_text(source.name, "the name"), source.text, self.document->files);
             })
        .def("title", [](const SharedDocument& self) { return self.document->spec().title; })
        .def("has_stop", [](const SharedDocument& self) {
            return std::ranges::any_of(self.document->spec().run,
                                       [](const Entry& entry) { return entry.name.text == "stop"; });
        });

    nb::class_<Job>(module, "Job")
        .def(nb::init<const SharedDocument&, const Strings&, const TableauLists&>(), nb::arg(), nb::arg(),
             nb::arg().none())
        .def("check", [](const Job& job) { return compile(job.document, job.overrides).warnings; })
        .def("run", run_job)
        .def("draw", draw_job)
        .def("compare", compare_job)
        .def("start", [](const Job& job) { return new HostedSimulation(compile(job.document, job.overrides)); });

    nb::class_<Sweep>(module, "Sweep")
        .def(
            "__init__",
            [](Sweep* self, const Job& job, const Strings& vary, std::optional<std::uint64_t> runs,
               std::optional<std::uint64_t> seed, const std::string& at_event, std::optional<double> after, int threads,
               bool simd) {
                new (self) Sweep(job.document, job.overrides, {vary, "", runs, seed, at_event, after, threads, simd});
            },
            nb::arg(), nb::arg(), nb::arg().none(), nb::arg().none(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg())
        .def("size", [](const Sweep& sweep) { return sweep.plan.size(); })
        .def("header", &Sweep::header)
        .def("rows", sweep_rows);
}

void define_simulation(nb::module_& module) {
    using Hosted = HostedSimulation;
    nb::class_<Hosted>(module, "Simulation")
        .def("advance", &Hosted::advance, nb::arg(), nb::arg(), nb::arg().none())
        .def("time", [](Hosted& self) { return self.mine().time(); })
        .def("status", [](Hosted& self) { return to_string(self.mine().status()); })
        .def("stats", [](Hosted& self) { return stats_of(Access::simulator(self.mine())); })
        .def("names", [](Hosted& self) { return names_of(Access::simulator(self.mine()).model().variables); })
        .def("measures", [](Hosted& self) { return measures(Access::simulator(self.mine())); })
        .def("violated", [](Hosted& self) { return violations(Access::simulator(self.mine())); })
        .def("get", [](Hosted& self, const std::string& name) { return self.mine()[normal_name(name)]; })
        .def("set",
             [](Hosted& self, const std::string& name, double value) { self.mine().set(normal_name(name), value); })
        .def("mode", [](Hosted& self, const std::string& automaton) { return self.mine().mode(automaton); })
        .def("save",
             [](Hosted& self) {
                 const auto saved = self.mine().save();
                 return nb::bytes(saved.data(), saved.size());
             })
        .def("restore", [](Hosted& self, const nb::bytes& saved) {
            self.mine().restore({static_cast<const std::uint8_t*>(saved.data()), saved.size()});
        });
}

}  // namespace

}  // namespace saltus::detail

NB_MODULE(_core, module) {
    using namespace saltus::detail;
    const nb::exception<saltus::Error> wrong_input(module, "Error", PyExc_ValueError);
    const nb::exception<RunFailure> cannot_go_on(module, "RunError", PyExc_RuntimeError);
    module.attr("version") = SALTUS_VERSION;
    define_scenarios(module);
    define_simulation(module);
}
