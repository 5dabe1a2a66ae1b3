// The life of an instance, from its setup to its end.
#include "engine/fmi/runtime/instance.hpp"

#include <bit>

#include "hybrid/simulation/saved_state.hpp"

namespace saltus::detail {

namespace {

std::vector<int> ramped_slots(const FmuImage& image, Instance::Kind kind) {
    std::vector<int> slots;
    for (const int v : image.interface.ramped)
        if (kind == Instance::Kind::model_exchange) slots.push_back(image.runnable.model->variables[v].index);
    return slots;
}

}  // namespace

Instance::Instance(Kind kind, FmuImage image, Log logger)
    : log(std::move(logger)),
      kind_(kind),
      image_(std::move(image)),
      model_(*image_.runnable.model),
      initial_(model_.initial),
      input_rates_(ramped_slots(image_, kind)),
      scratch_(model_.size() + indicator_count()),
      scales_(model_.size()),
      nominals_(model_.size()) {
    if (kind == Kind::model_exchange && !image_.interface.refusal.empty())
        throw Error("use Co-Simulation for this scenario: " + image_.interface.refusal);
    for (const Port& each : image_.interface.ports) {
        if (each.kind != Port::Kind::variable) continue;
        const Variable& variable = model_.variables[each.index];
        if (variable.store != Variable::Store::y) continue;
        scales_[variable.index] = variable.scale;
        nominals_[variable.index] = each.nominal;
    }
    reset();
}

void Instance::require(const char* function, unsigned modes, std::optional<Kind> kind) const {
    constexpr std::array places{"before Initialization Mode", "in Initialization Mode", "in Event Mode",
                                "in Continuous-Time Mode",    "in Step Mode",           "after Terminate"};
    if (kind && kind != kind_)
        throw Error(concat(function, " is not for an instance of ",
                           kind_ == Kind::co_simulation ? "Co-Simulation" : "Model Exchange"));
    if ((modes & mode_) == 0)
        throw Error(concat(function, " cannot be called ", places[std::countr_zero(static_cast<unsigned>(mode_))]));
}

void Instance::reset() {
    setup_ = {image_.interface.starts, 0, image_.runnable.options.start};
    simulator_.reset();
    input_rates_.forget();
    mode_ = instantiated;
    is_held_ = is_updated_ = false;
}

void Instance::set_up(std::optional<double> tolerance, double start, std::optional<double> stop) {
    if (!std::isfinite(start) || (stop && !(*stop >= start)))
        throw Error("the start time must be finite, and the stop time may not be before it");
    if (tolerance && !(*tolerance >= 0 && *tolerance < infinity))
        throw Error(concat("the tolerance is ", *tolerance, ", and must be finite and not negative"));
    setup_.tolerance = tolerance.value_or(0);
    setup_.start = start;
    setup_.stop = stop.value_or(infinity);
    simulator_.reset();
}

Options Instance::bind() {
    Options options = image_.runnable.options;
    seeds_ = setup_.values;
    seeds_.push_back(0);  // the number of the run
    image_.runnable.bind(seeds_, initial_, options, bound_);
    return options;
}

Simulator& Instance::simulator() {
    if (simulator_) return *simulator_;
    Options options = bind();
    options.stop = setup_.start + (options.stop.value_or(0) - options.start);
    options.start = setup_.start;
    if (setup_.tolerance > 0 && options.rtol > 0) options.atol *= setup_.tolerance / options.rtol;
    if (setup_.tolerance > 0) options.rtol = setup_.tolerance;
    Settings settings = make_settings(options);
    if (settings.is_backward) throw Error("these values put the scenario's stop before its start");
    // The importer owns the clock. The scenario's length of run remains as a scale.
    settings.stop = infinity;
    if (settings.span == 0) settings.span = 1;
    simulator_ = std::make_unique<Simulator>(image_.runnable.model, settings);
    simulator_->restart(initial_, settings);
    watch_events();
    return *simulator_;
}

void Instance::watch_events() {
    simulator_->on_event([this](const Event& event) {
        constexpr std::array kinds{"", "corner: ", "slide: ", "zeno: ", "release: "};
        is_held_ |= event.kind == EventKind::zeno;
        if (log.is_on(log_events))
            log.write(log_events, concat("t = ", event.t, "  ", kinds[static_cast<int>(event.kind)], event.name));
    });
    simulator_->on_notice([this](Notice notice, const std::string& text) {
        if (notice == Notice::warning) log.write(log_warning_status, text);
    });
}

void Instance::require_sound() {
    if (!simulator().message().empty()) throw Error(simulator_->message());
}

void Instance::require_before_stop(double t, double doubt) {
    if (t > setup_.stop + doubt + 1e3 * simulator().time_resolution())
        throw Error(concat("t = ", t, " is past the stop time that the importer declared, ", setup_.stop));
}

void Instance::end_initialization() {
    require_sound();
    is_updated_ = false;
    if (kind_ == Kind::co_simulation && !has_event_mode) update();
    mode_ = kind_ == Kind::model_exchange || has_event_mode ? at_event : stepping;
}

void Instance::step(double from, double length) {
    // Of a step, or of the time so far. It allows for an importer that keeps its time in single precision.
    const double doubt = 1e-3 * std::min(length, std::max(std::abs(from), std::abs(time())));
    // Of a step. An importer's sum of many steps is off by less, and a tick this near is meant to be at its end.
    const double drift = 1e-6 * length;
    if (!(length >= 0 && length < infinity &&
          std::abs(from - time()) <= doubt + drift + 1e3 * simulator().time_resolution()))
        throw Error(concat("cannot step by ", length, " from t = ", from, ", since the FMU is at t = ", time()));
    double end = from + length;
    require_before_stop(end, std::max(drift, 1e-6 * std::abs(end)));
    Budget budget{.pauses = has_event_mode};
    if (may_return_early) budget.events = 1;
    do {
        // What is due now, such as the response to a new input, is no reason to return.
        if (may_return_early || has_event_mode) simulator_->advance(time());
        simulator_->advance(end, budget);
        if (const double tick = simulator_->next_stop();
            std::abs(tick - end) <= drift && !is_before_event() && time() >= end)
            simulator_->advance(end = tick, budget);
    } while (!may_return_early && simulator_->status() == Status::running &&
             !simulator_->settings().reached(end - drift, time()));
    require_sound();
}

void Instance::enter_event_mode() {
    if (kind_ == Kind::co_simulation && !has_event_mode)
        throw Error("this instance was made without eventModeUsed, and so has no Event Mode");
    if (kind_ == Kind::model_exchange && mode_ != at_event) {
        require_before_stop(time(), 0);
        input_rates_.note(time(), exchange().held());
        input_rates_.lend(exchange().held());
        exchange().detect_event();
    }
    mode_ = at_event;
    is_updated_ = false;
}

void Instance::require_free_motion() {
    if (is_held_ || exchange().is_constrained())
        throw Error(concat("at t = ", time(),
                           " events accumulate, or the motion starts to slide or to rest on a surface. An importer's "
                           "solver cannot follow that: use Co-Simulation"));
}

Instance::Update Instance::update() {
    if (kind_ == Kind::co_simulation) {
        simulator().advance(time());
    } else if (simulator().status() == Status::running) {
        exchange().handle_event();
        require_sound();
        require_free_motion();
        exchange().resume();
    }
    require_sound();
    is_updated_ = true;
    const double next = exchange().next_event_time();
    return {has_stopped(), next < infinity, next};
}

// An importer that leaves out the update must not lose the event.
void Instance::leave_event_mode() {
    if (!is_updated_) update();
    input_rates_.take_back(exchange().held());
    input_rates_.note(time(), exchange().held());
    mode_ = kind_ == Kind::model_exchange ? integrating : stepping;
}

void Instance::set_time(double t) {
    if (!std::isfinite(t)) throw Error("the time is not finite");
    exchange().set_time(t);
}

// A solver may look past the stop time, and interpolate back. It may not accept a step there.
// It asks for an event if the importer has overlooked one.
bool Instance::complete_step() {
    require_before_stop(time(), 0);
    input_rates_.note(time(), exchange().held());
    exchange().complete_step();
    get_indicators(scratch_.data(), indicator_count());
    return std::ranges::any_of(std::span(scratch_).first(indicator_count()), [](double value) { return value < 0; });
}

Instance::Saved Instance::save() {
    Saved run = save_state(simulator());
    Saved saved;
    Archive archive(saved);
    unsigned mode = mode_;
    archive(setup_, mode, is_held_, is_updated_, input_rates_);
    archive.length(run);
    archive(run);
    return saved;
}

void Instance::restore(const Saved& saved) {
    Setup setup = setup_;
    unsigned mode = 0;
    std::array<bool, 2> flags{};
    InputRates rates = input_rates_;
    Saved run;
    Archive archive{std::span(saved)};
    archive(setup, mode, flags, rates);
    archive.length(run);
    archive(run);
    Archive::require(std::has_single_bit(mode) && mode <= terminated);
    if ((mode & (kind_ == Kind::model_exchange ? stepping : integrating)) != 0)
        throw Error("the state was saved from the other kind of instance");
    const bool is_other = setup != setup_;
    std::unique_ptr<Simulator> kept = is_other ? std::move(simulator_) : nullptr;
    std::swap(setup, setup_);
    try {
        restore_state(simulator(), run);
    } catch (const Error&) {
        std::swap(setup, setup_);
        if (is_other) simulator_ = std::move(kept);
        if (simulator_) bind();
        throw;
    }
    mode_ = static_cast<Mode>(mode);
    input_rates_ = std::move(rates);
    std::tie(is_held_, is_updated_) = std::tuple_cat(flags);
}

}  // namespace saltus::detail
