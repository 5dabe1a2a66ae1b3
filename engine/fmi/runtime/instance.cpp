#include "engine/fmi/runtime/instance.hpp"

#include <fstream>
#include <sstream>

#include "engine/text/limits.hpp"
#include "hybrid/simulation/saved_state.hpp"

namespace saltus::detail {

namespace {

Compiled compile_resources(const std::string& folder, Overrides& overrides) {
    const auto read = [&](std::string_view name) {
        return read_text_file(concat(folder, '/', name), limits::table_bytes);
    };
    std::istringstream options(read(options_resource));
    for (std::string line; std::getline(options, line);) overrides.add(line);
    const Source source{std::string(scenario_resource), read(scenario_resource)};
    std::map<std::string, std::string> files;
    for (int file = 0; std::ifstream(concat(folder, '/', file_resource(file, "name"))); ++file)
        files[read(file_resource(file, "name"))] = read(file_resource(file, "text"));
    return compile(parse_document(source, std::nullopt, std::move(files)), overrides);
}

void require_size(std::size_t given, std::size_t wanted) {
    if (given != wanted) throw Error(concat("the array has ", given, " entries, but the model has ", wanted));
}

}  // namespace

Instance* make_instance(Instance::Kind kind, const char* resources, const char* token,
                        const std::function<void(const char*)>& log) noexcept {
    try {
        if (resources == nullptr || token == nullptr) throw Error("the FMU needs its resources and its token");
        auto instance = std::make_unique<Instance>(kind, resources, token);
        instance->log = log;
        return instance.release();
    } catch (const std::exception& error) {
        log(error.what());
        return nullptr;
    }
}

Instance::Instance(Kind kind, const std::string& resources, std::string_view token)
    : kind_(kind),
      compiled_(compile_resources(resources, overrides_)),
      interface_(compiled_),
      indicator_count_(compiled_.model->surfaces.size()),
      exported_(compiled_.options),
      scratch_(state_count() + indicator_count_) {
    if (token != interface_.token) throw Error("the model description does not belong to this FMU's scenario");
    if (kind == Kind::model_exchange && !interface_.refusal.empty())
        throw Error("use Co-Simulation for this scenario: " + interface_.refusal);
    reset();
}

void Instance::reset() {
    setup_ = {Vector(interface_.ports.size(), not_a_number), exported_.rtol, exported_.start};
    simulator_.reset();
    initialised_ = in_event_mode_ = is_held_ = false;
}

void Instance::set_up(std::optional<double> tolerance, double start) {
    setup_.tolerance = tolerance.value_or(exported_.rtol);
    setup_.start = start;
    simulator_.reset();
}

// Compiling takes about a millisecond, so new start values simply compile the scenario again.
Simulator& Instance::simulator() {
    if (simulator_) return *simulator_;
    Overrides overrides = overrides_;
    for (int k = 0; k < count(setup_.starts); ++k)
        if (!std::isnan(setup_.starts[k]))
            overrides.set.emplace_back(interface_.ports[k].name, concat(setup_.starts[k]));
    compiled_ = compile(compiled_.document, overrides);
    scales_.resize(compiled_.model->size());
    for (const Variable& variable : compiled_.model->variables)
        if (variable.store == Variable::Store::y) scales_[variable.index] = variable.scale;
    Options options = compiled_.options;
    options.stop = setup_.start + (options.stop.value_or(0) - options.start);
    options.start = setup_.start;
    if (options.rtol > 0) options.atol *= setup_.tolerance / options.rtol;
    options.rtol = setup_.tolerance;
    Settings settings = make_settings(options);
    // The importer owns the clock. The scenario's length of run remains as a scale.
    settings.stop = infinity;
    if (settings.span == 0) settings.span = 1;
    simulator_ = std::make_unique<Simulator>(compiled_.model, settings);
    simulator_->on_event([this](const Event& event) { is_held_ |= event.kind == EventKind::zeno; });
    return *simulator_;
}

void Instance::require_sound() {
    if (!simulator().message().empty()) throw Error(simulator_->message());
}

void Instance::initialise() {
    require_sound();
    initialised_ = true;
    in_event_mode_ = kind_ == Kind::model_exchange || has_event_mode;
    if (!in_event_mode_) update();
}

const Port& Instance::port(unsigned reference) const {
    if (reference >= interface_.ports.size()) throw Error(concat("there is no value reference ", reference));
    return interface_.ports[reference];
}

double Instance::get(unsigned reference, bool whole) {
    const Port& wanted = port(reference);
    if (whole != (wanted.kind == Port::Kind::mode)) throw Error(concat(in_quotes(wanted.name), " is of another type"));
    Simulator& run = simulator();
    switch (wanted.kind) {
        case Port::Kind::time: return run.time();
        case Port::Kind::parameter: return compiled_.parameters[wanted.index].second;
        case Port::Kind::variable: return run.value(compiled_.model->variables[wanted.index]);
        case Port::Kind::mode: return run.read().modes[2 * wanted.index];
        case Port::Kind::measure: return kind_ == Kind::model_exchange ? not_a_number : run.measure(wanted.index);
        case Port::Kind::derivative: get_derivatives(scratch_.data(), state_count()); break;
        case Port::Kind::indicator: get_indicators(scratch_.data(), indicator_count_); break;
    }
    return scratch_[wanted.index];
}

void Instance::set(unsigned reference, double value) {
    const Port& wanted = port(reference);
    if (!std::isfinite(value)) throw Error(concat("the value for ", in_quotes(wanted.name), " is not finite"));
    if (!initialised_ && wanted.has_start) {
        if (std::exchange(setup_.starts[reference], value) != value) simulator_.reset();
        return;
    }
    const Variable* variable =
        wanted.kind == Port::Kind::variable ? &compiled_.model->variables[wanted.index] : nullptr;
    if (variable == nullptr || variable->kind != Variable::Kind::input)
        throw Error(concat(in_quotes(wanted.name), " cannot be set now"));
    if (kind_ == Kind::model_exchange && !in_event_mode_) return exchange().set_input(*variable, value);
    if (is_before_event() && simulator_->value(*variable) != value) simulator_->advance(time());
    simulator().set(*variable, value);
}

void Instance::step(double from, double length) {
    if (!initialised_ ||
        !(length >= 0 && std::abs(from - time()) <= 1e-3 * length + 1e3 * simulator().time_resolution()))
        throw Error(concat("cannot step by ", length, " from t = ", from, ", since the FMU is ",
                           initialised_ ? concat("at t = ", time()) : "not initialised"));
    // What is due now, such as the response to a new input, is no reason to return early.
    if (may_return_early) simulator_->advance(time());
    Budget budget{.pauses = may_return_early && has_event_mode};
    if (may_return_early) budget.events = 1;
    simulator_->advance(from + length, budget);
    require_sound();
}

// What the motion has crossed is dealt with before the importer can make an input jump.
void Instance::enter_event_mode() {
    if (std::exchange(in_event_mode_, true) || kind_ != Kind::model_exchange) return;
    if (exchange().detect_event()) handle_exchange_event();
}

void Instance::handle_exchange_event() {
    if (simulator().status() != Status::running) return;
    exchange().handle_event();
    require_sound();
    if (is_held_ || exchange().is_constrained())
        throw Error(concat("at t = ", time(),
                           " events accumulate, or the motion starts to slide or to rest on a surface. An importer's "
                           "solver cannot follow that: use Co-Simulation"));
    exchange().resume();
}

Instance::Update Instance::update() {
    if (kind_ == Kind::model_exchange) handle_exchange_event();
    else simulator().advance(time());
    require_sound();
    const double next = exchange().next_event_time();
    return {has_stopped(), kind_ == Kind::model_exchange && next < infinity, next};
}

void Instance::set_time(double t) { exchange().set_time(t); }

void Instance::set_states(const double* states, std::size_t size) {
    require_size(size, state_count());
    simulator();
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
    for (std::size_t i = 0; i < size; ++i) {
        const auto about = compiled_.about.find(compiled_.model->y_names[i]);
        nominals[i] = about != compiled_.about.end() ? about->second.nominal : 1;
    }
}

void Instance::get_derivatives(double* rates, std::size_t size) {
    require_size(size, state_count());
    exchange().derivatives(rates);
    for (std::size_t i = 0; i < size; ++i) rates[i] *= scales_[i];
}

void Instance::get_indicators(double* indicators, std::size_t size) {
    require_size(size, indicator_count_);
    if (!exchange().indicators({indicators, size}))
        throw Error(
            "these parameters give the model more switches than it was exported with; export it again with them, "
            "or use Co-Simulation");
}

Instance::Saved Instance::save() {
    Saved run = save_state(simulator());
    Saved saved;
    Archive archive(saved);
    archive(setup_, initialised_, in_event_mode_, is_held_);
    archive.length(run);
    archive(run);
    return saved;
}

void Instance::restore(const Saved& saved) {
    Setup setup = setup_;
    std::array<bool, 3> flags{};
    Saved run;
    Archive archive{std::span(saved)};
    archive(setup, flags);
    archive.length(run);
    archive(run);
    const auto same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
    if (setup.start != setup_.start || setup.tolerance != setup_.tolerance ||
        !std::ranges::equal(setup.starts, setup_.starts, same))
        simulator_.reset();
    setup_ = setup;
    restore_state(simulator(), run);
    std::tie(initialised_, in_event_mode_, is_held_) = std::tuple_cat(flags);
}

}  // namespace saltus::detail
