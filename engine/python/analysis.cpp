// The native half of saltus/_analysis.py. Reports cross as the command's JSON, so that the two cannot drift apart.

#include "engine/python/analysis.hpp"

#include "engine/analysis/branch_picture.hpp"
#include "engine/analysis/fit.hpp"
#include "engine/analysis/linearize.hpp"
#include "engine/analysis/lyapunov.hpp"
#include "engine/analysis/orbit_report.hpp"
#include "engine/python/job.hpp"

namespace saltus::detail {

namespace {

/// The times, the names and the columns of a FitData.
using SampleLists = std::tuple<Vector, Strings, std::vector<Vector>>;

template <class Work>
auto unlocked(const Work& work) {
    const nb::gil_scoped_release released;
    return work();
}

/// Gives what a signal's handler has raised, or None, so that it can be raised again with the results so far.
nb::object until_interrupted(const std::function<void(const Heartbeat&)>& work) {
    try {
        unlocked([&] { work(SignalCheck()); });
    } catch (const nb::python_error& error) {
        return nb::borrow(error.value());
    }
    return nb::none();
}

nb::dict orbit_job(const Job& job, const std::string& at_event, const std::string& period, std::optional<double> after,
                   int returns, const std::string& ignore, const std::string& follow, const nb::bytes& over) {
    OrbitRequest request{at_event, period, after, returns, names_in(ignore)};
    if (!follow.empty()) request.follow = OrbitRequest::Follow::parse(follow);
    OrbitStudy study = unlocked([&] { return OrbitStudy(job.document, job.overrides, request); });
    const BranchPicture picture(study, std::string(view_of(over)));
    nb::dict raw;
    raw["interruption"] = until_interrupted([&](const Heartbeat& heartbeat) { study.run(heartbeat); });
    const OrbitResult& result = study.result();
    raw["report"] = orbit_json(result);
    raw["warnings"] = result.warnings;
    if (!request.follow || result.orbits.empty()) return raw;
    raw["table"] = branch_csv(result);
    raw["drawing"] = drawing_of(picture.draw());
    return raw;
}

// JSON has no minus infinity, so these cross as they are.
nb::dict lyapunov_job(const Job& job, std::optional<double> after, int largest, const std::string& ignore) {
    LyapunovResult result;
    nb::dict raw;
    raw["interruption"] = until_interrupted([&](const Heartbeat& heartbeat) {
        const VariedScenario scenario(job.document, job.overrides, {});
        find_lyapunov_exponents(scenario, {after, largest, names_in(ignore)}, heartbeat, result);
    });
    raw["exponents"] = as_array(std::move(result.exponents));
    raw["errors"] = as_array(std::move(result.errors));
    raw["states"] = result.states;
    raw["window"] = std::pair(result.from, result.to);
    raw["failure"] = result.failure;
    raw["warnings"] = result.warnings;
    return raw;
}

nb::dict linearize_job(const Job& job, const std::string& inputs, const std::string& outputs, std::optional<double> at,
                       bool trim) {
    const LinearizeRequest request{names_in(inputs), names_in(outputs), at, trim};
    const LinearModel model = unlocked([&] { return linearize(job.document, job.overrides, request, SignalCheck()); });
    nb::dict raw;
    raw["report"] = linear_model_json(model);
    raw["warnings"] = model.warnings;
    return raw;
}

nb::dict fit_to(const Job& job, const std::string& free, const Fit::DataSource& source) {
    Fit fit = unlocked([&] { return Fit(job.document, job.overrides, parse_free_names(free), source); });
    const nb::object interruption = until_interrupted([&](const Heartbeat& heartbeat) { fit.solve(heartbeat); });
    FitResult result = fit.result();
    nb::dict raw;
    raw["interruption"] = interruption;
    raw["report"] = fit_json(fit, result);
    raw["warnings"] = result.warnings;
    nb::dict fitted;
    fitted["t"] = as_array(fit.data().t);
    for (int k = 0; k < count(result.fitted); ++k)
        fitted[fit.data().names[k].c_str()] = as_array(std::move(result.fitted[k]));
    raw["fitted"] = fitted;
    // The picture takes one more run, which Ctrl-C should not have to wait for.
    if (interruption.is_none() && !std::isnan(result.rms))
        raw["drawing"] = unlocked([&] { return drawing_of(fit.picture()); });
    return raw;
}

nb::dict fit_file(const Job& job, const std::string& free, const nb::bytes& path) {
    const std::string file(view_of(path));
    return fit_to(job, free, [&](const Compiled& compiled) { return read_fit_data(file, *compiled.model); });
}

nb::dict fit_samples(const Job& job, const std::string& free, SampleLists samples) {
    return fit_to(job, free, [&](const Compiled&) {
        auto& [t, names, columns] = samples;
        return FitData{std::move(t), std::move(names), std::move(columns)};
    });
}

}  // namespace

void define_analysis(nb::module_& module) {
    const nb::arg given;
    module.def("orbit", orbit_job, given, given, given, nb::arg().none(), given, given, given, given);
    module.def("lyapunov", lyapunov_job, given, nb::arg().none(), given, given);
    module.def("linearize", linearize_job, given, given, given, nb::arg().none(), given);
    module.def("fit_file", fit_file);
    module.def("fit_samples", fit_samples);
}

}  // namespace saltus::detail
