#include "hybrid/events/instant.hpp"

namespace saltus::detail {

Instant::Instant(Run& run, Field& field, ActiveSet& active, History& history, Integrator& integrator,
                 EventFunctions& functions)
    : run_(run),
      field_(field),
      active_(active),
      history_(history),
      integrator_(integrator),
      clocks_(run),
      boundary_(run, field, integrator),
      writer_(boundary_.writer()),
      directions_(run, field, boundary_),
      scope_(run, active, boundary_, functions),
      logic_(run, active, scope_, writer_),
      sides_(run, field, active, functions, boundary_, directions_, scope_, logic_),
      arrival_(run, field, active, integrator, functions, boundary_, scope_, sides_),
      holds_(run, field, active, functions, boundary_, scope_, logic_, sides_),
      spans_(run, history, boundary_, scope_, sides_),
      accumulation_(run, field, boundary_),
      impacts_(run, field, active, boundary_, directions_, scope_, logic_, holds_),
      journal_(run, field, active, scope_, holds_, clocks_, accumulation_, writer_),
      repertoire_(run, integrator, functions, clocks_, boundary_, scope_, arrival_),
      due_(count(run.transitions)),
      fired_(due_),
      firings_(run.transitions.size()),
      automata_fired_(count(run.model.automata)),
      last_fired_(run.model.automata.size()),
      linked_(automata_fired_),
      reread_(run.surface_count()),
      in_cycle_(reread_),
      kept_sides_(run.surface_count()) {
    const Constraints& constraints = run.model.constraints;
    if (!constraints.network.unknowns.empty()) diodes_.emplace(run, field, functions, boundary_, scope_);
    if (!constraints.bodies.empty()) contacts_.emplace(run, field, active, functions, boundary_, scope_, holds_);
}

void Instant::begin() {
    streak_began_ = -infinity;
    is_measured_ = is_at_fold_ = stopped_ = false;
    suspects_everything_ = true;
    writer_.spoil();
    if (run_.constrained != nullptr) run_.constrained->begin();
    if (diodes_) diodes_->begin();
    if (contacts_) contacts_->begin();
    scope_.begin();
    holds_.close();
    accumulation_.begin();
    impacts_.begin();
    journal_.begin();
    clocks_.begin();
    arrival_.begin();
    arrival_.measure();
}

bool Instant::process() {
    count_streak();
    const bool is_usual = streak_ == 0 && active_.empty() && !is_measured_ && !suspects_everything_ && !is_at_fold_ &&
                          run_.constrained == nullptr;
    if (is_usual && repertoire_.play()) return true;
    apply_rules();
    if (stopped_) writer_.spoil();
    if (writer_.is_writing()) repertoire_.learn();
    return !stopped_;
}

void Instant::apply_rules() {
    const std::uint64_t events_before = run_.stats.events;
    const bool has_changed = is_measured_ || run_.t == run_.settings.start;
    arrive();
    if (is_at_fold_) pass_fold();
    bool has_played = false;
    clocks_.play_recordings([&](int slot) {
        for (int k = 0; k < 3; ++k) scope_.touch_slot(slot + k);
        scope_.disturb();
        has_played = true;
    });
    if (!scope_.is_empty() || !history_.empty()) settle();
    // Who is due is fixed before each pass: a transition that an earlier one enables waits for the next.
    for (bool first_pass = true; !stopped_ && (find_due(first_pass) || (may_accumulate() && end_accumulations()));
         first_pass = false)
        for (const int transition : due_)
            if (!stopped_ && take_turn(transition)) fire(transition);
    if (!stopped_) journal_.note_releases();
    if (run_.constrained != nullptr) publish_constraints();
    publish(has_changed || has_played || run_.stats.events > events_before);
}

inline void Instant::arrive() {
    const bool was_measured = std::exchange(is_measured_, false);
    if (was_measured) boundary_.flow_changed();
    else arrival_.measure();
    if (diodes_) diodes_->arrive();
    if (contacts_) contacts_->arrive();
    may_step_off_ = !was_measured && arrival_.take_crossings() && run_.model.unknowns == 0;
    if (run_.witness != nullptr) run_.witness->note_crossings();
    if (!active_.empty()) holds_.arrive();
    if (std::exchange(suspects_everything_, false)) scope_.touch_everything();
}

bool Instant::find_way_on() {
    if (arrival_.find_closing_in() || (diodes_ && diodes_->find_closing_in())) return true;
    is_at_fold_ = sides_.pass_fold(integrator_.rate(), /*moves=*/false) != none;
    return is_at_fold_;
}

std::string Instant::explain_stall() {
    const std::string cause = contacts_ ? contacts_->explain_stall() : "";
    return cause.empty() ? integrator_.explain_stall() : cause;
}

// The sides of corners shape gaps and circuits, and those in turn give values to what reads a force or an unknown.
void Instant::settle_for_output() {
    sides_.follow_all_values();
    if (run_.constrained == nullptr) return;
    if (diodes_) diodes_->settle_for_output();
    if (contacts_) contacts_->settle_for_output();
    sides_.follow_all_values();
}

bool Instant::settle_constraints() { return (diodes_ && diodes_->settle()) || (contacts_ && contacts_->settle()); }

void Instant::publish_constraints() {
    if (diodes_) diodes_->publish();
    if (contacts_) contacts_->publish();
    if (contacts_ && contacts_->take_new_creep()) integrator_.recover();
}

void Instant::project_constraints() {
    if (diodes_) diodes_->project();
    if (contacts_) contacts_->project();
    integrator_.touch();
}

void Instant::pass_fold() {
    is_at_fold_ = false;
    const int unknown = sides_.pass_fold(integrator_.rate(), /*moves=*/true);
    if (unknown != none) run_.log(EventKind::corner, run_.model.y_names[unknown]);
    scope_.touch_everything();
}

inline void Instant::publish(bool has_jumped) {
    if (scope_.is_disturbed() || (!history_.empty() && history_.misses_jump())) {
        writer_.perform([this] { integrator_.restart(/*keep_rate=*/history_.empty()); });
        if (!history_.empty()) {
            const int passed = spans_.take_passed_breakpoint();
            history_.add_breakpoint(has_jumped ? 1 : passed + 1);
        }
    }
    sides_.publish();
    if (run_.focus != nullptr)
        for (const int j : scope_.surfaces()) run_.focus->surfaces.add(j);
    scope_.clear();
    holds_.close();
    automata_fired_.clear();
    linked_.clear();
}

// Returns whether there was such a surface. It ends the run if that is still so after one try.
bool Instant::step_off_undefined() {
    const int surface = sides_.undefined_surface();
    if (surface == none) return false;
    if (!std::exchange(may_step_off_, false))
        throw RunFailure(concat("the guard or switch ", cite(run_.surfaces[surface]), " has no value here"));
    arrival_.step_off([this] { return sides_.undefined_surface() != none; });
    scope_.touch_everything();
    return true;
}

// Mostly the locator has named the one side that changes, and no stage has anything to do.
inline bool Instant::is_all_decided() const {
    return active_.empty() && history_.empty() && !holds_.has_released() && !sides_.may_be_undefined() &&
           std::ranges::all_of(scope_.surfaces(), [this](int j) { return scope_.is_decided(j); });
}

void Instant::settle_sides() {
    // A surface gives each stage work a few times at most, and a delay may pass the breakpoint of every step so far.
    const auto most_rounds = [this] {
        return 100 + 10 * static_cast<std::uint64_t>(scope_.surfaces().size()) +
               2 * run_.stats.steps * run_.model.delays.size();
    };
    for (std::uint64_t round = 0;; ++round) {
        sides_.follow_values();
        const bool has_constrained = run_.constrained != nullptr && settle_constraints();
        if (!has_constrained && is_all_decided()) return;
        const bool has_worked = has_constrained || holds_.review() || holds_.gather() || holds_.settle() ||
                                sides_.decide_guards() || (!history_.empty() && spans_.move()) ||
                                (sides_.may_be_undefined() && step_off_undefined());
        if (!has_worked) return;
        if (round >= most_rounds()) fail_to_settle(run_, scope_);
    }
}

void Instant::settle() {
    settle_sides();
    journal_.note_settled();
}

void Instant::expect_change() {
    if (!std::exchange(is_measured_, true)) {
        if (run_.is_constrained()) project_constraints();
        arrival_.measure();
    }
    suspects_everything_ = true;
}

void Instant::project(bool with_unknowns) {
    if (run_.is_constrained()) project_constraints();
    if (active_.empty()) {
        if (with_unknowns) field_.solve_unknowns();
    } else if (holds_.projection().apply()) {
        integrator_.touch();
        if (run_.focus != nullptr)
            for (const int i : holds_.projection().moved()) run_.focus->arrive_anew(i);
        impacts_.check_contacts();
    }
}

void Instant::adopt() {
    if (contacts_) contacts_->begin();
    if (run_.is_constrained()) project_constraints();
    boundary_.invalidate();
    for (const Hold& hold : active_.holds()) {
        if (!hold.is_contact()) continue;
        if (hold.zeno_time == infinity) scope_[hold.surface].contact = hold.impact;
        holds_.alignment().find_speed_tests(hold);
    }
    holds_.projection().apply();
    arrival_.measure();
    for (int j = 0; j < run_.surface_count(); ++j) scope_.stale_roles.add(j);
    scope_.is_logic_stale = true;
    logic_.update_roles();
    scope_.stale_values.clear();
    scope_.clear();
    journal_.begin();
    suspects_everything_ = true;
}

void Instant::adopt_surface(int surface, bool is_sliding, std::optional<double> value_before_change) {
    scope_[surface].is_sliding = is_sliding;
    is_measured_ = value_before_change.has_value();
    if (is_measured_) boundary_.set_arrival_value(surface, *value_before_change);
}

void Instant::persist(Archive& archive) {
    Clocks::Reading reading = clocks_.read();
    archive(reading, scope_, boundary_, arrival_, accumulation_, impacts_, streak_began_, streak_, firings_,
            is_measured_, suspects_everything_, is_at_fold_);
    if (!archive.reading()) return;
    clocks_.set(reading);
    if (contacts_) contacts_->begin();
    for (int i = 0; i < count(firings_); ++i) fired_.add(i);
    journal_.begin();
    boundary_.invalidate();
}

}  // namespace saltus::detail
