// The native half of the Python package. What users see is in saltus/*.py.

#include "engine/analysis/sensitivity.hpp"
#include "engine/analysis/verify.hpp"
#include "engine/compare/compare_report.hpp"
#include "engine/compare/compare_table.hpp"
#include "engine/output/csv.hpp"
#include "engine/output/summary.hpp"
#include "engine/plot/run_picture.hpp"
#include "engine/python/analysis.hpp"
#include "engine/python/job.hpp"
#include "engine/sweep/sweep.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus::detail {

namespace {

/// Gives each distinct text a number, so that a long run stores numbers.
template <class Key>
struct Coded {
    std::map<Key, int, std::less<>> codes;
    std::vector<int> sequence;

    void add(const Key& key) { sequence.push_back(codes.try_emplace(key, count(codes)).first->second); }
    nb::object to_python() { return nb::make_tuple(codes, as_array(std::move(sequence))); }
};

/// The columns `d(h)/d(e)` of a trajectory.
class DerivativeColumns {
public:
    DerivativeColumns(const Compiled& compiled, const Strings& varied) {
        for (const int column : compiled.columns) {
            const Variable& variable = compiled.model->variables[column];
            for (int k = 0; k < count(varied) && !variable.is_given(); ++k)
                columns_.push_back({derivative_column(variable.name, varied[k]), column * count(varied) + k});
        }
    }

    void add(const Row& row) {
        for (Column& column : columns_) column.values.push_back(row.derivatives[column.place]);
    }

    nb::dict to_python() {
        nb::dict named;
        for (Column& column : columns_) named[column.name.c_str()] = as_array(std::move(column.values));
        return named;
    }

private:
    struct Column {
        std::string name;
        int place;  ///< In Row::derivatives.
        Vector values{};
    };

    std::vector<Column> columns_;
};

nb::dict verify_run(const Compiled& compiled, Simulator& first, EventSequence events) {
    const Verified verified = [&] {
        const nb::gil_scoped_release unlocked;
        return verify(compiled, first, std::move(events), SignalCheck());
    }();
    nb::dict result;
    result["errors"] = verified.errors;
    result["until"] = verified.until;
    result["parted"] = verified.have_parted;
    result["rtol"] = verified.rtol;
    result["atol"] = verified.atol;
    result["warnings"] = verified.warnings;
    result["failure"] = verified.failure;
    return result;
}

nb::dict run_job(const Job& job, const std::string& sensitivity, bool is_verified) {
    SensitiveRun run(job.document, job.overrides, names_in(sensitivity));
    const Compiled& compiled = run.compiled();
    const Structure& model = *compiled.model;
    Simulator& simulator = run.simulator();
    DerivativeColumns derivatives(compiled, run.names());
    std::vector<Vector> columns(compiled.columns.size() + 1);
    std::vector<Coded<std::string>> modes(model.automata.size());
    Vector event_times;
    Vector event_shifts;
    EventSequence sequence;
    Coded<std::tuple<std::string_view, std::string_view, std::string, std::string>> events;
    Strings warnings;
    simulator.on_row([&](const Row& row) {
        columns.back().push_back(row.t);
        for (int k = 0; k < count(compiled.columns); ++k) columns[k].push_back(row.values[compiled.columns[k]]);
        for (int a = 0; a < count(modes); ++a)
            if (!model.automata[a].modes.empty()) modes[a].add(mode_in_row(model, row, a));
        derivatives.add(row);
    });
    const auto log_event = [&](const Event& event, std::span<const double> shifts) {
        event_times.push_back(event.t);
        event_shifts.insert(event_shifts.end(), shifts.begin(), shifts.end());
        events.add({to_string(event.kind), event.name, std::string(event.from), std::string(event.to)});
    };
    run.on_shifts(log_event);
    simulator.on_event([&](const Event& event) {
        if (run.names().empty()) log_event(event, {});
        if (is_verified) sequence.add(event, simulator.settings());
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
    result["measures"] = measures(simulator);
    result["violated"] = violations(simulator);
    if (is_verified) result["verified"] = verify_run(compiled, simulator, std::move(sequence));
    const Sensitivities sensitivities = run.sensitivities().value_or(Sensitivities{});
    warnings.insert(warnings.end(), sensitivities.warnings.begin(), sensitivities.warnings.end());
    result["varied"] = run.names();
    result["sensitivities"] = sensitivities.of;
    result["derivatives"] = derivatives.to_python();
    result["event_shifts"] = as_array(std::move(event_shifts));
    result["warnings"] = warnings;
    return result;
}

/// A run gives the same result every time, so its picture is drawn from a second one.
Drawing draw_job(const Job& job, const std::string& columns, const std::string& window) {
    const Compiled compiled = compile(job.document, job.overrides);
    Simulator simulator(compiled.model, make_settings(compiled.options));
    RunPicture picture(compiled, {columns, window});
    simulator.on_trace([&](const Row& row) { picture.add(row); }, picture.trace_plan());
    simulator.on_event([&](const Event& event) { picture.add(event); });
    advance_unlocked(simulator, infinity);
    return drawing_of(picture.finish(simulator.message()));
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
               bool simd, bool carry) {
                new (self)
                    Sweep(job.document, job.overrides, {vary, "", runs, seed, at_event, after, threads, simd, carry});
            },
            nb::arg(), nb::arg(), nb::arg().none(), nb::arg().none(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg(),
            nb::arg())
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
    cannot_go_on.attr("partial") = nb::none();
    module.attr("version") = SALTUS_VERSION;
    define_scenarios(module);
    define_simulation(module);
    define_analysis(module);
}
