// How an importer reads, sets and differentiates the variables of an instance.
#include "engine/fmi/runtime/instance.hpp"

namespace saltus::detail {

namespace {

double finite_for(const Port& port, double value) {
    if (!std::isfinite(value)) throw Error(concat("the value for ", in_quotes(port.name), " is not finite"));
    return value;
}

}  // namespace

const Port& Instance::port(unsigned reference) const {
    if (reference >= image_.interface.ports.size()) throw Error(concat("there is no value reference ", reference));
    return image_.interface.ports[reference];
}

double Instance::get(unsigned reference, bool whole) {
    const Port& wanted = port(reference);
    if (whole != (wanted.kind == Port::Kind::mode)) throw Error(concat(in_quotes(wanted.name), " is of another type"));
    if (wanted.has_start() && (mode_ == instantiated || wanted.kind == Port::Kind::parameter) &&
        setup_.values[wanted.varied] != unset_input)
        return setup_.values[wanted.varied];
    Simulator& run = simulator();
    switch (wanted.kind) {
        case Port::Kind::time: return run.time();
        case Port::Kind::parameter: return bound_[image_.runnable.place_of_parameter(wanted.index)];
        case Port::Kind::variable: return run.value(model_.variables[wanted.index]);
        case Port::Kind::mode: return run.read().modes[2 * wanted.index];
        case Port::Kind::measure: return kind_ == Kind::model_exchange ? not_a_number : run.measure(wanted.index);
        case Port::Kind::derivative: get_derivatives(scratch_.data(), state_count()); break;
        case Port::Kind::indicator: get_indicators(scratch_.data(), indicator_count()); break;
    }
    return scratch_[wanted.index];
}

// Parameters are tuned together, since limits between them may hold only once all have their new values.
void Instance::set(std::span<const unsigned> references, const double* values) {
    const auto is_tuned = [this](unsigned reference) {
        return port(reference).has_start() && port(reference).is_tunable && (mode_ & (at_event | stepping)) != 0;
    };
    if (std::ranges::any_of(references, is_tuned)) {
        tuned_ = setup_.values;
        for (int k = 0; k < count(references); ++k)
            if (is_tuned(references[k]))
                tuned_[port(references[k]).varied] = finite_for(port(references[k]), values[k]);
        if (tuned_ != setup_.values) tune();
    }
    for (int k = 0; k < count(references); ++k)
        if (!is_tuned(references[k])) set(port(references[k]), finite_for(port(references[k]), values[k]));
}

void Instance::set(const Port& wanted, double value) {
    if (wanted.has_start() && (mode_ & initialized) == 0) {
        if (std::exchange(setup_.values[wanted.varied], value) != value) simulator_.reset();
        return;
    }
    if (wanted.kind == Port::Kind::variable && (mode_ & initialized) != 0) {
        const Variable& variable = model_.variables[wanted.index];
        const bool is_input = variable.kind == Variable::Kind::input;
        const bool is_integrated = kind_ == Kind::model_exchange && variable.store == Variable::Store::y;
        if (is_input && mode_ == integrating) return exchange().set_input(variable, value);
        if (is_integrated && mode_ == integrating) return exchange().set_state(variable.index, value / variable.scale);
        if (is_input || is_integrated) {
            if (simulator().value(variable) != value) change(variable, value);
            return;
        }
    }
    const char* reason = "the FMU calculates it";
    if (wanted.has_start())
        reason = wanted.is_tunable ? "only in Event Mode can it be tuned" : "it is fixed once the run has begun";
    throw Error(concat(in_quotes(wanted.name), " cannot be set: ", reason));
}

void Instance::change(const Variable& variable, double value) {
    is_updated_ = false;
    // A comparison of parameters has no surface, so only an instant would notice that it has changed.
    if (mode_ == stepping && variable.kind == Variable::Kind::input && !is_before_event())
        simulator().set(variable, value);
    else simulator().set_before_ticks(variable, value);
    require_sound();
}

void Instance::tune() {
    simulator();
    std::swap(setup_.values, tuned_);
    const Vector before = initial_.held;
    try {
        bind();
    } catch (const Error&) {
        std::swap(setup_.values, tuned_);
        bind();
        throw;
    }
    for (const Port& each : image_.interface.ports)
        if (each.slot != none && initial_.held[each.slot] != before[each.slot])
            change({.name = {}, .store = Variable::Store::held, .index = each.slot}, initial_.held[each.slot]);
}

void Instance::add_seed(const Port& known, double seed, double& of_time) {
    const Variable* variable = known.kind == Port::Kind::variable ? &model_.variables[known.index] : nullptr;
    if (known.kind == Port::Kind::time) of_time += seed;
    else if (known.has_start() &&
             (variable == nullptr || (mode_ == initializing && variable->kind != Variable::Kind::input)))
        seeds_[setup_.values.size() + known.varied] += seed;
    else if (variable != nullptr &&
             (variable->kind == Variable::Kind::input || variable->kind == Variable::Kind::state))
        (variable->store == Variable::Store::y ? direction_.y : direction_.held)[variable->index] +=
            seed / variable->scale;
    else throw Error(concat(in_quotes(known.name), " is calculated, so there is no derivative by it"));
}

// Before the run, a parameter acts through the initial values too. From then on the states are knowns of their own.
void Instance::differentiate(std::span<const unsigned> unknowns, std::span<const unsigned> knowns, const double* seeds,
                             double* slopes) {
    Simulator& run = simulator();
    const int names = count(setup_.values);
    seeds_ = setup_.values;
    seeds_.resize(2 * setup_.values.size() + 1);
    direction_.y.assign(initial_.y.size(), 0);
    direction_.held.assign(initial_.held.size(), 0);
    double of_time = 0;
    for (const unsigned reference : knowns) add_seed(port(reference), *seeds++, of_time);

    const std::size_t results = image_.runnable.setup.stores.size();
    bound_slopes_.assign(results, 0);
    if (std::any_of(seeds_.begin() + names, seeds_.end(), [](double seed) { return seed != 0; })) {
        if (setup_slopes_.steps.empty()) setup_slopes_ = image_.runnable.setup_slopes(names);
        bound_slopes_.resize(results + setup_slopes_.scratch_size());
        interpret(setup_slopes_, nullptr, nullptr, seeds_.data(), bound_slopes_.data(), &bound_slopes_[results]);
        const double* of_held = bound_slopes_.data() + initial_.y.size();
        if (mode_ == initializing) {
            add_scaled(direction_.y, 1, bound_slopes_.data());
            add_scaled(direction_.held, 1, of_held);
        }
        for (const Port& each : image_.interface.ports)
            if (each.slot != none) direction_.held[each.slot] = of_held[each.slot];
    }
    run.linearize(direction_, of_time, rate_slopes_, variable_slopes_);
    for (const unsigned reference : unknowns) {
        const Port& unknown = port(reference);
        if (unknown.kind == Port::Kind::variable) *slopes++ = variable_slopes_[unknown.index];
        else if (unknown.kind == Port::Kind::derivative)
            *slopes++ = scales_[unknown.index] * rate_slopes_[unknown.index];
        else if (unknown.kind == Port::Kind::parameter)
            *slopes++ = bound_slopes_[image_.runnable.place_of_parameter(unknown.index)];
        else throw Error(concat(in_quotes(unknown.name), " has no derivative here"));
    }
}

void Instance::set_states(const double* states, std::size_t size) {
    require_size(size, state_count());
    for (std::size_t i = 0; i < size; ++i) scratch_[i] = states[i] / scales_[i];
    exchange().set_states(scratch_.data());
}

void Instance::get_states(double* states, std::size_t size) {
    require_size(size, state_count());
    const double* y = exchange().states();
    for (std::size_t i = 0; i < size; ++i) states[i] = scales_[i] * y[i];
}

void Instance::get_nominals(double* nominals, std::size_t size) const {
    require_size(size, state_count());
    std::copy_n(nominals_.begin(), size, nominals);
}

void Instance::get_derivatives(double* rates, std::size_t size) {
    require_size(size, state_count());
    exchange().derivatives(rates);
    for (std::size_t i = 0; i < size; ++i) rates[i] *= scales_[i];
}

void Instance::get_indicators(double* indicators, std::size_t size) {
    require_size(size, indicator_count());
    exchange().indicators({indicators, size});
}

}  // namespace saltus::detail
