#include "hybrid/variation/variation.hpp"

namespace saltus::detail {

Variation::Variation(const Setup& setup)
    : run_(setup.run),
      field_(setup.field),
      active_(setup.active),
      integrator_(setup.integrator),
      functions_(setup.functions),
      clocks_(setup.instant.clocks()),
      shown_(setup.shown),
      tangents_(run_),
      linearization_(run_, field_, functions_, tangents_),
      flow_(run_, field_, integrator_, tangents_, linearization_),
      grazes_(run_, setup.instant, integrator_, functions_, tangents_, linearization_),
      limits_(run_, integrator_, functions_, tangents_, linearization_, flow_),
      ties_(run_, field_, setup.active, setup.instant, tangents_, linearization_),
      saltation_(run_, field_, setup.active, setup.instant, functions_, tangents_, linearization_, grazes_, ties_),
      jumped_(run_.model.states),
      revisited_(run_.surface_count()),
      rate_(run_.y),
      state_(run_.y),
      shown_rate_(run_.y),
      column_(tangents_.width()),
      variables_(run_.model.variables.size()) {
    if (run_.local == nullptr) return;
    if (LocalVariedEquations* parts = run_.local->varied(count(run_.held))) local_.emplace(run_, tangents_, *parts);
}

void Variation::write_column(const Tangent& tangent, double* column) const {
    std::ranges::copy(tangent.y, column);
    std::ranges::copy(tangent.held, column + tangents_.of_slot(0));
    std::ranges::copy(tangent.timers, column + tangents_.of_timer(0));
}

void Variation::begin(std::span<const Tangent> tangents, bool has_started) {
    on_event = nullptr;
    on_progress = nullptr;
    has_stopped_ = false;
    grazes_.watch(true);
    tangents_.begin(count(tangents));
    limits_.begin();
    saltation_.begin();
    saltation_.ends = {};
    first_norms_.clear();
    for (int k = 0; k < size(); ++k) {
        double* column = tangents_[k];
        write_column(tangents[k], column);
        saltation_.ends.start.push_back(tangents[k].start);
        saltation_.ends.stop.push_back(tangents[k].stop);
        for (int i = 0; i < count(run_.transitions) && !has_started; ++i)
            if (run_.transitions[i].trigger == Trigger::after)
                column[tangents_.of_timer(i)] =
                    tangents[k].start + column[tangents_.of_slot(run_.transitions[i].time_slots[0])];
        if (!all_finite(column, tangents_.width())) tangents_.lose(k, run_.t, "an initial value has no finite slope");
        first_norms_.push_back(tangents_.norm(column));
    }
    derivatives_.resize(variables_.size() * size());
    shifts_.resize(size());
    run_.witness = &saltation_.minutes();
    flow_.begin();
    if (local_) local_->begin();
    focus_ = nullptr;
    go_on();
    if (has_started) project();
}

void Variation::go_on() {
    close_path();
    flow_.go_on();
    has_rate_ = false;
    if (look()) grazes_.begin_leg();
}

// Returns whether grazes are being watched for.
inline bool Variation::look() {
    has_plain_look_ = false;
    if (!grazes_.is_watching()) return false;
    has_plain_look_ = !has_stopped_ && run_.model.unknowns == 0 && !linearization_.is_solved();
    has_plain_look_ ? grazes_.look_with_flow(rate_) : grazes_.look(present_rate());
    has_rate_ = true;
    return true;
}

void Variation::project() {
    steps_since_projection_ = 0;
    linearization_.move_to(point_at(time()));
    for (int k = 0; k < size(); ++k) linearization_.project(tangents_[k]);
}

void Variation::find_rate(Point at, Vector& rate) {
    const std::uint64_t evaluations = run_.workplace.flow_evals;
    const WholeView whole(run_);
    field_.rates(at.t, at.y, rate.data());
    run_.workplace.flow_evals = evaluations;
}

const Vector& Variation::present_rate() {
    if (std::exchange(has_rate_, true)) return rate_;
    if (integrator_.has_rate()) std::copy_n(integrator_.rate(), rate_.size(), rate_.begin());
    else find_rate(run_.here(), rate_);
    return rate_;
}

void Variation::end_leg() {
    has_rate_ = has_plain_look_ = false;
    if (run_.focus != nullptr && !is_local() && !enter_path()) run_.complete();
    if (is_local() || run_.t <= time()) return;
    const bool has_looked = look();
    has_plain_look_ ? tangents_.glance_at_state() : tangents_.note_state();
    if (!has_looked) return;
    grazes_.end_leg();
    if (!has_plain_look_ && linearization_.is_solved()) limits_.end_leg();
}

void Variation::step() {
    // A tangent drifts off its constraints as slowly as the run does, and a projection costs about one step.
    constexpr int steps_between_projections = 8;
    while (time() >= grazes_.next_miss()) pass_miss();
    const double until = std::min(run_.t, grazes_.next_miss());
    if (is_local()) return local_->step(until);
    flow_.step(std::min(until, limits_.follow()));
    const bool is_solved = linearization_.is_solved();
    if (is_solved && ++steps_since_projection_ >= steps_between_projections) project();
    if (time() >= run_.t && grazes_.may_have_rested()) check_rest();
    if (time() >= run_.t && is_solved && grazes_.is_watching()) limits_.check_leg();
    tell(Moment::step);
}

void Variation::pass_miss() {
    const double t = grazes_.next_miss();
    const Point at = point_at(t);
    const OutOfFocus unfocused(run_);
    for (int k = 0; k < size(); ++k) {
        column_at(k, t);
        grazes_.judge_miss(k, at, column_.data());
    }
    grazes_.pass_miss();
    flow_.restart();
}

void Variation::check_rest() {
    // Of the span. In a shorter leg, a surface that has just been crossed may not yet have left zero.
    constexpr double least_leg = 1e-9;
    if (run_.t - integrator_.start() < least_leg * run_.settings.span) return;
    if (!ties_.find(functions_.crossings(), /*at_rest=*/true)) return;
    for (int k = 0; k < size(); ++k)
        if (ties_.settle(k, present_rate())) flow_.restart();
}

void Variation::before_instant(bool is_start) {
    if (run_.focus == nullptr) close_path();
    tell(Moment::before_instant);
    // A projection may have moved the state since the end of the leg.
    has_rate_ &= has_plain_look_ || (!linearization_.is_solved() && run_.model.unknowns == 0);
    saltation_.minutes().keeps_events = on_event != nullptr;
    if (!is_local()) {
        present_rate();
        std::swap(rate_, saltation_.rate_before);
    }
    has_rate_ = false;
    saltation_.open(is_start, has_plain_look_);
}

void Variation::after_instant(bool has_stopped) {
    has_stopped_ = has_stopped;
    if (is_local() && carry_in_focus()) return report_events();
    has_rate_ = has_stopped;
    if (has_stopped) rate_ = saltation_.rate_before;
    const bool had_look = has_plain_look_;
    if (look()) grazes_.begin_leg();
    else if (had_look) grazes_.look(present_rate());
    has_plain_look_ ? tangents_.glance_at_state() : tangents_.note_state();
    if (!has_plain_look_ || !saltation_.close_routine(rate_)) saltation_.close(present_rate(), has_stopped);
    flow_.go_on();
    report_events();
    tell(Moment::after_instant);
}

void Variation::report_events() {
    if (!on_event) return;
    for (const Event& event : saltation_.minutes().events) {
        for (int k = 0; k < size(); ++k)
            shifts_[k] = tangents_.is_lost(k) ? not_a_number : run_.settings.shown(saltation_.shift(event, k));
        on_event(event, shifts_);
    }
    saltation_.minutes().events.clear();
}

void Variation::finish() {
    run_.complete();
    begin_leg();
    for (int k = 0; k < size(); ++k) {
        const double shift = saltation_.ends.stop[k];
        if (shift == 0 || tangents_.is_lost(k)) continue;
        for (int i = 0; i < run_.model.states; ++i) tangents_[k][i] += shift * present_rate()[i];
        tangents_[k][tangents_.of_time()] = shift;
    }
}

void Variation::abandon() {
    for (int k = 0; k < size(); ++k) tangents_.lose(k, run_.t, "the run cannot go on");
    close_path();
    flow_.go_on();
    report_events();
}

void Variation::rewind() {
    for (int k = 0; k < size(); ++k) std::copy_n(column_at(k, shown_), tangents_.width(), tangents_[k]);
    if (std::exchange(focus_, nullptr) != nullptr) local_->begin();
}

Point Variation::point_at(double t) {
    if (run_.focus != nullptr) {
        for (int i = 0; i < count(state_); ++i) state_[i] = run_.focus->value_at(i, t);
        return {t, state_.data(), run_.held.data()};
    }
    if (t >= run_.t) return run_.here();
    integrator_.segment().state_at(integrator_.segment().theta_at(t), state_.data());
    return {t, state_.data(), run_.held.data()};
}

const double* Variation::column_at(int k, double t) {
    is_local() ? local_->read(k, t, column_.data()) : flow_.read(k, t, column_.data());
    return column_.data();
}

void Variation::variables_at(double t, const double* column, double* out) {
    if (column != column_.data()) std::copy_n(column, column_.size(), column_.begin());
    linearization_at(t).variables(column_.data(), out);
}

const Vector& Variation::derivatives_at(double t) {
    for (int k = 0; k < size(); ++k) {
        if (tangents_.is_lost(k)) std::ranges::fill(variables_, not_a_number);
        else variables_at(t, column_at(k, t), variables_.data());
        for (int v = 0; v < count(variables_); ++v) derivatives_[v * size() + k] = variables_[v];
    }
    return derivatives_;
}

Tangent Variation::tangent(int k) {
    variables_at(shown_, column_at(k, shown_), variables_.data());
    const auto part = [this](int from, int to) { return Vector(column_.begin() + from, column_.begin() + to); };
    return {part(0, tangents_.of_slot(0)), part(tangents_.of_slot(0), tangents_.of_time()),
            part(tangents_.of_timer(0), tangents_.of_crossing(0)), saltation_.ends.start[k], saltation_.ends.stop[k]};
}

double Variation::end_shift(int k) {
    return tangents_.is_lost(k) ? not_a_number : run_.settings.shown(tangents_[k][tangents_.of_time()]);
}

const Vector& Variation::rate_at(double t) {
    find_rate(point_at(t), shown_rate_);
    return shown_rate_;
}

void Variation::linearize(const Tangent& direction, Vector& of_rate, Vector& of_variables, double of_time) {
    of_rate.resize(run_.y.size());
    of_variables.resize(variables_.size());
    std::ranges::fill(column_, 0);
    write_column(direction, column_.data());
    column_[tangents_.of_time()] = of_time;
    linearization_at(shown_);
    const OutOfFocus unfocused(run_);
    linearization_.variables(column_.data(), of_variables.data());
    linearization_.flow(column_.data(), of_rate.data());
}

}  // namespace saltus::detail
