#include "hybrid/simulation/simulator.hpp"

#include "hybrid/variation/variation.hpp"

namespace saltus::detail {

namespace {

std::shared_ptr<const Structure> facing(std::shared_ptr<const Structure> model, const Settings& settings) {
    if (model->is_backward == settings.is_backward) return model;
    if (!model->reversed)
        throw OptionError("stop", concat("stop (", -settings.stop, ") is before start (", -settings.start,
                                         "), and only a scenario can run backward"));
    return model->reversed();
}

}  // namespace

Simulator::Simulator(std::shared_ptr<const Structure> model, Settings settings)
    : model_(facing(std::move(model), settings)),
      run_(*model_, std::move(settings)),
      history_(run_),
      active_(run_),
      field_(run_, active_),
      integrator_(run_, field_, history_),
      functions_(run_, field_, active_),
      instant_(run_, field_, active_, history_, integrator_, functions_),
      recorder_(run_, field_, active_, integrator_),
      measures_(run_, field_, active_, integrator_, recorder_),
      fast_path_(run_, integrator_, functions_),
      locator_(make_locator()),
      kept_(model_->initial) {
    begin();
}

Simulator::~Simulator() = default;

Variation& Simulator::kept_variation() {
    const WholeView whole(run_);
    if (kept_variation_ == nullptr)
        kept_variation_ = std::make_unique<Variation>(
            Variation::Setup{run_, field_, active_, integrator_, functions_, instant_, shown_});
    return *kept_variation_;
}

void Simulator::linearize(const Tangent& direction, double of_time, Vector& of_rate, Vector& of_variables) {
    Variation& variation = kept_variation();
    preview([&] {
        if (variation_ == nullptr) variation.tangents().begin(0);
        variation.linearize(direction, of_rate, of_variables, of_time);
    });
}

Variation& Simulator::vary(std::span<const Tangent> tangents) {
    if (!run_.settings.is_varied) throw Error("the run was not set up to carry derivatives");
    if (shown_ < run_.t) rewind();
    run_.complete();
    recorder_.variation = variation_ = &kept_variation();
    variation_->begin(tangents, started_);
    measures_.vary(started_ ? nullptr : variation_);
    return *variation_;
}

std::unique_ptr<Locator> Simulator::make_locator() {
    const LocatorSetup setup{run_, field_, active_, integrator_, functions_};
    if (run_.local == nullptr) return run_.settings.locator->make(setup);
    return make_local_alpha(setup, [this](const Focus& focus) { instant_.complete(focus); });
}

void Simulator::restart(const InitialValues& initial, const Settings& settings) {
    run_.settings = settings;
    run_.y = initial.y;
    run_.held = initial.held;
    begin();
}

void Simulator::begin() {
    run_.t = shown_ = next_stop_ = run_.settings.start;
    recorder_.variation = variation_ = nullptr;
    run_.witness = nullptr;
    run_.drop_focus();
    run_.stats = {};
    run_.workplace.flow_evals = 0;
    run_.workplace.start = run_.settings.start;
    if (const int slot = model_->tolerance_slot; slot != none) {
        run_.held[slot] = run_.settings.tolerance.absolute;
        run_.held[slot + 1] = run_.settings.tolerance.relative;
    }
    active_.clear();
    history_.begin();
    integrator_.begin();
    functions_.clear();
    recorder_.begin();
    measures_.begin();
    follow_span();
    locator_->abandon();
    status_ = Status::running;
    message_.clear();
    bad_start_.clear();
    stalled_at_ = not_a_number;
    started_ = steered_ = false;
    arrived_ = changed_ = true;
    try {
        instant_.begin();
        for (int i = 0; i < model_->size(); ++i)
            if (!std::isfinite(run_.y[i]))
                throw RunFailure(concat(in_quotes(model_->y_names[i]), " has no finite initial value"));
        instant_.settle_for_output();
    } catch (const BadStart& failure) {
        bad_start_ = failure.what();
        fail(failure);
    } catch (const RunFailure& failure) {
        fail(failure);
    }
}

Stats Simulator::stats() const {
    Stats stats = run_.stats;
    stats.flow_evals = run_.workplace.flow_evals;
    return stats;
}

SparseMatrix Simulator::jacobian() {
    SparseMatrix by_state;
    Vector by_time(run_.y.size());
    const WholeView whole(run_);
    field_.jacobian(run_.t, recorder_.state_at(run_.t), by_state, by_time.data());
    return by_state;
}

void Simulator::fail(const RunFailure& failure) {
    constexpr int most_automata = 8;  // keeps the message readable
    run_.complete();
    if (variation_ != nullptr) variation_->abandon();
    status_ = failure.status;
    shown_ = run_.t;
    message_ = concat("at t = ", run_.settings.shown(run_.t));
    for (int a = 0; a < count(model_->automata); ++a) {
        const Automaton& automaton = model_->automata[a];
        if (!automaton.modes.empty() && a < most_automata)
            message_ +=
                concat(", in mode ", automaton.name == "main" ? "" : automaton.name + ".", active_.mode_label(a));
    }
    message_ += concat(": ", failure.what());
}

Status Simulator::advance(double target, Budget budget) {
    if (status_ == Status::running) {
        busy_ = true;
        try {
            proceed(std::min(target, run_.settings.stop), budget);
        } catch (const RunFailure& failure) {
            fail(failure);
        } catch (...) {
            // A callback threw, perhaps in the middle of an instant, so the state is not one to go on from.
            fail(RunFailure("a callback threw an exception"));
            busy_ = false;
            throw;
        }
        busy_ = false;
    }
    if (status_ != Status::running) recorder_.flush(true);
    return status_;
}

void Simulator::proceed(double target, Budget budget) {
    const Settings& settings = run_.settings;
    const std::uint64_t events_before = run_.stats.events;
    const double limit = std::exchange(steered_, false) && !settings.reached(settings.stop, target) ? target : infinity;
    for (std::uint64_t legs = 0;; ++legs) {
        if (!arrived_) {
            if (!follow_leg(target, budget.legs)) return;
            if (!settings.reached(run_.t, target)) {
                shown_ = std::max(shown_, target);
                return;
            }
            if (budget.pauses && has_event()) {
                shown_ = run_.t;
                return;
            }
            arrive();
        } else if (changed_) {
            process_instant();
        }
        shown_ = run_.t;
        if (status_ != Status::running) return;
        if (run_.t >= settings.stop && settings.is_endless)
            throw RunFailure("stop is inf, and no transition has stopped the run");
        if (run_.t >= settings.stop) {
            status_ = Status::finished;
            if (variation_ != nullptr) variation_->finish();
        }
        // The caller sees the time that it asked for, also if an event falls a rounding error short of that.
        if (settings.reached(target, run_.t)) shown_ = std::max(shown_, target);
        if (settings.reached(target, run_.t) || run_.stats.events - events_before >= budget.events ||
            legs >= budget.legs)
            return;
        const double end = settings.reached(next_stop_, limit) ? next_stop_ : limit;
        const double same_span_until = follow_span();
        if (can_take_fast_path(end, budget.legs - legs - 1)) {
            legs += fast_path_.run(std::min({target, recorder_.quiet_until(), same_span_until}),
                                   recorder_.on_row ? after_step_ : no_visit_);
            end_fast_path();
        }
        if (variation_ != nullptr) variation_->begin_leg();
        if (arrived_) take_leg(end);
        if (variation_ != nullptr) variation_->end_leg();
    }
}

// The tangents may take several steps in one leg, and only the last of those can be read.
// Returns false if they have spent `most_steps` first.
inline bool Simulator::follow_leg(double target, std::uint64_t most_steps) {
    const double end = run_.settings.reached(run_.t, target) ? run_.t : target;
    for (std::uint64_t steps = 0; variation_ != nullptr && variation_->time() < end; ++steps) {
        recorder_.sample_leg(variation_->time());
        measures_.follow_leg(variation_->time());
        if (steps > most_steps) {
            shown_ = variation_->time();
            return false;
        }
        variation_->step();
    }
    recorder_.sample_leg(target);
    measures_.follow_leg(target);
    return true;
}

// With no end, the span is the time so far, down to a power of two. Returns when it next changes.
double Simulator::follow_span() {
    Settings& settings = run_.settings;
    if (!settings.is_endless) return infinity;
    const bool has_moved = run_.t > settings.start;
    settings.set_span(has_moved ? std::ldexp(1.0, std::ilogb(run_.t - settings.start)) : 1);
    return has_moved ? settings.start + 2 * settings.span : settings.start;
}

void Simulator::take_leg(double limit) {
    // Of the span. If a search that spends all its effort gains less, the run would need ten million such.
    constexpr double least_progress = 1e-7;
    const double from = run_.t;
    arrived_ = false;
    if (!locator_->advance(limit)) {
        locator_->abandon();
        if (std::exchange(stalled_at_, run_.t) == run_.t || !instant_.find_way_on()) {
            if (!integrator_.glide_to(limit)) throw RunFailure(instant_.explain_stall());
            return instant_.suspect_everything();
        }
        integrator_.recover();
    } else if (!functions_.crossings().empty() && functions_.crossings().front().kind == Finding::Kind::unfinished) {
        const int entry = functions_.crossings().front().entry % run_.surface_count();
        if (run_.t - from < least_progress * run_.settings.span)
            throw RunFailure(concat("the guard or switch ", cite(model_->surfaces[entry]),
                                    " varies too fast, or too close to zero, for its crossings to be found"));
        functions_.crossings().clear();
    }
}

void Simulator::arrive() {
    arrived_ = true;
    const bool is_instant = has_event();
    if (run_.focus != nullptr) locator_->arrive(is_instant);
    if ((!active_.empty() || model_->unknowns > 0 || run_.is_constrained()) && !instant_.is_at_fold()) {
        instant_.project(is_instant || !integrator_.is_implicit());
        // The interpolant of an unknown is only near its solution, and could cross the same guard again.
        if (is_instant && model_->unknowns > 0) integrator_.restart();
    }
    if (!history_.empty()) history_.forget();
    // Also on a tick, as the fast path does.
    if (functions_.crossings().empty() && run_.focus == nullptr) functions_.raise_thresholds();
    if (is_instant) return process_instant();
    if (!integrator_.is_inside()) recorder_.after_step();
}

void Simulator::process_instant() {
    const std::uint64_t events_before = run_.stats.events;
    if (run_.settings.reached(next_stop_, run_.t) && !integrator_.is_inside()) run_.t = std::max(run_.t, next_stop_);
    recorder_.before_instant();
    const bool is_start = !std::exchange(started_, true);
    if (is_start) measures_.look();
    if (variation_ != nullptr) variation_->before_instant(is_start);
    follow_span();
    try {
        changed_ = false;
        if (!instant_.process()) status_ = Status::stopped;
    } catch (const RunFailure&) {
        if (variation_ != nullptr) variation_->abandon();
        recorder_.after_instant(run_.stats.events > events_before);
        throw;
    }
    if (variation_ != nullptr) {
        variation_->after_instant(status_ == Status::stopped);
        measures_.note_instant();
    }
    recorder_.after_instant(run_.stats.events > events_before);
    measures_.look();
    if (run_.local != nullptr) {
        locator_->leave_instant();
        if (variation_ != nullptr) variation_->renew_path();
    }

    next_stop_ = instant_.next_time();
    if (run_.settings.reached(run_.settings.stop, next_stop_)) next_stop_ = run_.settings.stop;
}

void Simulator::rewind() {
    if (arrived_) return run_.complete();
    if (variation_ != nullptr) variation_->rewind();
    if (run_.focus == nullptr) integrator_.move_to(integrator_.segment().theta_at(shown_));
    run_.t = shown_;
    run_.complete();
    functions_.crossings().clear();
    locator_->abandon();
    arrived_ = true;
    if (variation_ != nullptr) variation_->go_on();
}

void Simulator::begin_preview() {
    kept_.y = run_.y;
    kept_.held = run_.held;
    if (run_.constrained != nullptr) kept_constraints_ = run_.constrained->states;
    try {
        instant_.settle_for_output();
    } catch (const RunFailure&) {
        std::fill(run_.y.begin() + model_->states, run_.y.end(), not_a_number);
    }
}

void Simulator::end_preview() {
    run_.y = kept_.y;
    run_.held = kept_.held;
    if (run_.constrained != nullptr) run_.constrained->restore(kept_constraints_);
}

// Most changes leave every surface well on its side. They need no instant, only a fresh start of the method.
bool Simulator::is_uneventful(double& entry, double value) {
    if (changed_ || model_->unknowns > 0 || !history_.empty() || !active_.empty()) return false;
    const double before = std::exchange(entry, value);
    if (instant_.are_all_clear()) return true;
    entry = before;
    return false;
}

void Simulator::set(const Variable& variable, double value) {
    steered_ = true;
    value /= variable.scale;
    Vector& store = variable.store == Variable::Store::y ? run_.y : run_.held;
    if (variable.kind == Variable::Kind::input && store[variable.index] == value) return;
    rewind();
    if (is_uneventful(store[variable.index], value)) return integrator_.restart();
    if (started_) instant_.expect_change();
    store[variable.index] = value;
    changed_ = true;
    try {
        if (!started_) instant_.settle_for_output();
    } catch (const RunFailure&) {  // the first advance meets it again, unless other changes cure it
        return;
    }
}

void Simulator::set_before_ticks(const Variable& variable, double value) {
    if (status_ == Status::running && (is_paused() ? has_event() : arrived_ && !functions_.crossings().empty())) {
        instant_.defer_ticks(true);
        if (arrived_) handle_instant();
        else advance(time());
        instant_.defer_ticks(false);
    }
    rewind();
    changed_ = true;
    set(variable, value);
}

void Simulator::teleport(double t, const double* y) {
    run_.complete();
    run_.t = shown_ = t;
    if (y != nullptr) std::copy_n(y, run_.y.size(), run_.y.begin());
    arrived_ = true;
    integrator_.restart();
    if (variation_ != nullptr) variation_->go_on();
}

void Simulator::handle_instant() {
    try {
        instant_.suspect_everything();
        process_instant();
    } catch (const RunFailure& failure) {
        fail(failure);
    }
    shown_ = run_.t;
}

}  // namespace saltus::detail
