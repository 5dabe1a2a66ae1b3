#include "saltus/simulation.hpp"

#include "hybrid/automaton/access.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/simulation/saved_state.hpp"
#include "hybrid/support/suggestion.hpp"

namespace saltus {

using detail::concat;
using detail::in_quotes;

namespace {

template <class Items>
std::size_t place_of(const Items& items, std::string_view name, const char* what, const char* more = "") {
    for (const std::string& spelling : {std::string(name), detail::entry_name(name)})
        for (std::size_t i = 0; i < items.size(); ++i)
            if (items[i].name == spelling) return i;
    throw Error(concat("there is no ", what, " named ", in_quotes(name),
                       detail::suggest_or_list(name, detail::names_of(items)), more));
}

const detail::Variable& variable_at(const detail::Simulator& simulator, std::size_t index) {
    const auto& variables = simulator.model().variables;
    if (index >= variables.size())
        throw Error(concat("there is no variable ", index, ": the model has ", variables.size()));
    return variables[index];
}

double measure_named(detail::Simulator& simulator, std::string_view name, bool is_requirement) {
    const std::span<const detail::Measure> all = simulator.model().measures;
    const auto measures = std::ranges::count(all, false, &detail::Measure::is_requirement);
    const std::size_t place = is_requirement ? measures + place_of(all.subspan(measures), name, "requirement")
                                             : place_of(all.first(measures), name, "measure");
    return simulator.measure(static_cast<int>(place));
}

}  // namespace

Simulation::Simulation(const Model& model, const Options& options)
    : simulator_(
          std::make_unique<detail::Simulator>(detail::Access::structure(model), detail::make_settings(options))) {}

Simulation::Simulation(Simulation&&) noexcept = default;
Simulation& Simulation::operator=(Simulation&&) noexcept = default;
Simulation::~Simulation() = default;

Status Simulation::run() { return advance_to(detail::infinity); }

Status Simulation::advance_to(double t, std::uint64_t max_events) {
    t = simulator_->settings().target(t);
    simulator_->require_ahead(t);
    return simulator_->advance(t, {.events = std::max<std::uint64_t>(max_events, 1)});
}

Status Simulation::advance_to_event(double limit) { return advance_to(limit, 1); }
double Simulation::time() const { return simulator_->settings().shown(simulator_->time()); }
Status Simulation::status() const { return simulator_->status(); }
const std::string& Simulation::message() const { return simulator_->message(); }
Stats Simulation::stats() const { return simulator_->stats(); }
std::size_t Simulation::index(std::string_view name) const {
    return place_of(simulator_->model().variables, name, "variable",
                    " (a parameter is no variable: it is set before the start)");
}
std::span<const double> Simulation::values() const { return simulator_->read().values; }
double Simulation::value(std::size_t index) const { return simulator_->value(variable_at(*simulator_, index)); }

double Simulation::measure(std::string_view name) const { return measure_named(*simulator_, name, false); }
double Simulation::violation(std::string_view name) const { return measure_named(*simulator_, name, true); }

std::string Simulation::mode(std::string_view automaton) const {
    return simulator_->mode_label(static_cast<int>(place_of(simulator_->model().automata, automaton, "automaton")));
}

void Simulation::set(std::size_t index, double value) {
    simulator_->require_idle();
    const detail::Variable& variable = variable_at(*simulator_, index);
    if (variable.kind != detail::Variable::Kind::input && variable.kind != detail::Variable::Kind::state)
        throw Error(concat(in_quotes(variable.name), " is computed by the model; only inputs and states can be set"));
    if (!std::isfinite(value)) throw Error(concat("the value for ", in_quotes(variable.name), " is not finite"));
    simulator_->set(variable, value);
}

void Simulation::on_event(std::function<void(const Event&)> callback) {
    simulator_->require_idle();
    simulator_->on_event(std::move(callback));
}

std::vector<std::uint8_t> Simulation::save() const {
    simulator_->require_idle();
    return detail::save_state(*simulator_);
}

void Simulation::restore(std::span<const std::uint8_t> saved) {
    simulator_->require_idle();
    detail::restore_state(*simulator_, saved);
}

}  // namespace saltus
