// Which contacts an instant has reached, and the order of the work on them.

#include "hybrid/events/contacts.hpp"

#include "hybrid/motion/focus.hpp"

namespace saltus::detail {

Contacts::Contacts(Run& run, Field& field, ActiveSet& active, EventFunctions& functions, Boundary& boundary,
                   Scope& scope, Holds& holds)
    : run_(run),
      field_(field),
      active_(active),
      functions_(functions),
      boundary_(boundary),
      scope_(scope),
      holds_(holds),
      forces_(run.constrained->contacts()),
      problem_(run.model, run.constrained->free()),
      states_(run.constrained->states.contacts),
      seeds_(count(states_)),
      touching_(run.model.constraints),
      touched_(seeds_),
      changed_(seeds_),
      awaited_(seeds_),
      trials_(states_.size()),
      slacks_(run.surfaces.size()),
      narrow_(run.y),
      wide_(run.y),
      flow_(run.y),
      kept_(run.y),
      has_other_surfaces_(!std::ranges::all_of(run.surfaces, &Surface::is_of_constraint)) {}

void Contacts::begin() {
    for (IndexSet* set : {&seeds_, &touched_, &changed_, &awaited_}) set->clear();
    for (int c = 0; c < count(states_); ++c)
        if (states_[c].lasts_from > -infinity) awaited_.add(c);
    std::ranges::fill(slacks_, 0);
    has_struck_ = has_taken_crossings_ = has_begun_to_creep_ = false;
    faint_corners_ = 0;
}

bool Contacts::exists_now(int constraint) const {
    const Constraint& own = info(constraint);
    if (own.automaton == none) return true;
    const auto [one, other] = active_.modes(own.automaton);
    if (contains(own.modes, one) != contains(own.modes, other))
        throw RunFailure(concat("the motion slides between two modes, and ", cite(own),
                                " exists in only one of them. Give the switching some hysteresis"));
    return contains(own.modes, one);
}

bool Contacts::is_touching(int constraint) {
    const ContactState& state = states_[constraint];
    if (!state.exists || info(constraint).kind != Constraint::Kind::contact) return state.exists;
    if (state.is_closed && !has_jumped_) return true;
    const int j = info(constraint).surface;
    return boundary_.value(j) <= boundary_.doubt(j, state.is_closed ? Precision::tolerance : Precision::narrow);
}

// What the motion itself has left below zero is projected. What a jump has put there is the model's fault.
void Contacts::check_gap(int constraint, bool is_new) {
    const Constraint& own = info(constraint);
    const bool is_start = run_.t == run_.settings.start;
    const auto excess = [&](double gap) { return own.is_joint() ? std::abs(gap) : std::max(0.0, -gap); };
    const double gap = boundary_.value(own.surface);
    if (std::isnan(gap)) throw RunFailure(concat(cite(own), " has no value here"));
    if (excess(gap) == 0) return;
    const double allowed = boundary_.doubt(own.surface, is_start ? Precision::tolerance : Precision::run) +
                           (is_new || is_start ? 0 : excess(boundary_.arrival_value(own.surface)));
    if (excess(gap) <= allowed) return;
    const std::string fault = concat(own.is_joint() ? "the joint " : "the gap of ", cite(own),
                                     own.is_joint() ? " is off by " : " is below zero by ", rounded(excess(gap)));
    if (is_start) throw BadStart(concat(fault, " at the start; give initial values that meet it"));
    throw RunFailure(concat(fault, is_new ? " as it comes into being" : " after a jump",
                            ". An impact changes velocities, and cannot move a body"));
}

// One that opens leaves its neighbours with other loads.
void Contacts::add_seed(int constraint) {
    ContactState& state = states_[constraint];
    const bool existed = std::exchange(state.exists, exists_now(constraint));
    if (has_jumped_ && state.exists && info(constraint).has_gap()) check_gap(constraint, !existed);
    touched_.add(constraint);
    if (is_touching(constraint)) return void(seeds_.add(constraint));
    if (!std::exchange(state.is_closed, false)) return;
    changed_.add(constraint);
    has_struck_ = true;
    for (const int body : info(constraint).bodies)
        for (const int c : run_.model.constraints.bodies[body].constraints) scope_.stale_constraints.add(c);
}

void Contacts::gather() {
    while (!scope_.stale_constraints.empty()) add_seed(scope_.stale_constraints.pop());
    seeds_.sort();
    touching_.clear();
    for (const int seed : seeds_) touching_.add(seed, [this](int c) { return is_touching(c); });
    seeds_.clear();
    if (touching_.empty()) return;
    for (const int c : touching_.all()) {
        const int j = info(c).surface;
        touched_.add(c);
        trials_[c] = {states_[c]};
        if (run_.focus != nullptr) run_.focus->see_constraint(c);
        if (!info(c).has_gap()) continue;
        trials_[c].reach = boundary_.doubt(j, Precision::narrow);
        trials_[c].rounding = boundary_.doubt(j);
    }
    run_.view->copy_y(boundary_.box(Precision::tolerance).y, wide_);
    const Radii box = boundary_.box(Precision::narrow);
    run_.view->copy_y(box.y, narrow_);
    time_doubt_ = box.t;
}

void Contacts::evaluate() {
    if (!problem_.evaluate(run_.constrained->with_unknowns(run_.in_view()))) throw RunFailure(problem_.fault());
}

template <class Visit>
void Contacts::for_groups(Visit visit) {
    for (int group = 0; group < touching_.size(); ++group) {
        problem_.take(touching_.members(group), states_);
        evaluate();
        visit();
        for (const Member& member : problem_.members) states_[member.index] = member.state;
    }
}

void Contacts::follow_states() {
    for (const int c : touched_) forces_.follow(c);
    if (run_.focus != nullptr) run_.focus->follow_contacts();
    if (!active_.empty()) active_.changed();
    boundary_.flow_changed();
}

void Contacts::find_free_flow() {
    if (run_.focus != nullptr) {
        for (int group = 0; group < touching_.size(); ++group)
            touching_.for_velocities(group, [this](int i) { flow_[i] = run_.focus->flow(i); });
        return;
    }
    if (field_.has_holds() || run_.model.unknowns > 0) {
        follow_states();
        field_.solve_unknowns();
    }
    field_.blend(run_.t, run_.y.data(), count(flow_), flow_.data(),
                 [this](Point at, double* out) { run_.constrained->free_flow(at, out); });
}

// Returns whether the flow has jumped.
bool Contacts::settle_stale() {
    gather();
    if (touching_.empty() && !has_struck_) return false;
    for_groups([this] {
        check_terms();
        close_gaps();
        sort_by_rates(strike());
        stop(/*ends_rebounds=*/false);
    });
    find_free_flow();
    for_groups([this] { press(); });
    bool has_changed = std::exchange(has_struck_, false);
    for (const int c : touching_.all()) {
        if (states_[c].lasts_from > -infinity) awaited_.add(c);
        if (states_[c].acts_like(trials_[c].before)) continue;
        changed_.add(c);
        has_changed = true;
    }
    follow_states();
    return has_changed;
}

bool Contacts::settle() {
    has_jumped_ = std::exchange(settled_in_, scope_.epoch()) != scope_.epoch();
    if (!std::exchange(has_taken_crossings_, true)) {
        for (const Crossing& crossing : functions_.crossings())
            if (crossing.entry < run_.surface_count() && run_.surfaces[crossing.entry].constraint != none)
                scope_.stale_constraints.add(run_.surfaces[crossing.entry].constraint);
    }
    if (scope_.stale_constraints.empty()) return false;
    // A focus follows holds or contacts, and not both.
    if (!active_.empty()) run_.complete();
    const bool has_changed = settle_stale();
    for (const int c : changed_)
        for (const int i : info(c).acts_on) scope_.touch(i);
    for (int group = 0; run_.focus != nullptr && group < touching_.size(); ++group)
        touching_.for_velocities(group, [this](int i) { run_.focus->inputs.add(i); });
    // Of what these changes reach, only a closed contact elsewhere can be the worse for them, through a damper.
    scope_.spread();
    scope_.stale_constraints.erase_if(
        [&](int c) { return !has_changed || !states_[c].is_closed || touching_.all().has(c); });
    if (has_changed) scope_.disturb();
    else if (!touching_.empty()) scope_.bend();
    settled_in_ = scope_.epoch();
    return has_changed;
}

// Two entries that differ often agree at the start, where angles are zero. So a point nearby is tried too.
void Contacts::check_masses() {
    constexpr double nearby = 1e-2;
    for (int i = 0; i < count(flow_); ++i) flow_[i] = run_.y[i] + nearby * scatter(i, 0) * (1 + std::abs(run_.y[i]));
    Inertia& inertia = problem_.inertia();
    for (int body = 0; body < count(run_.model.constraints.bodies); ++body) {
        Inertia::Fault fault = inertia.factor(body, run_.here());
        if (inertia.factor(body, {run_.t, flow_.data(), run_.held.data()}) == Inertia::Fault::asymmetric)
            fault = Inertia::Fault::asymmetric;
        if (fault != Inertia::Fault::nothing) throw BadStart(inertia.describe(body, fault));
    }
}

void Contacts::settle_for_output() {
    kept_ = run_.y;
    has_jumped_ = is_for_output_ = true;
    const auto end = [this] {
        is_for_output_ = false;
        scope_.stale_constraints.clear();
        begin();
        run_.y = kept_;
        forces_.follow_all();
        boundary_.flow_changed();
    };
    try {
        if (run_.t == run_.settings.start) check_masses();
        for (int c = count(states_) - 1; c >= 0; --c) scope_.stale_constraints.add(c);
        settle_stale();
    } catch (const BadStart&) {
        end();
        throw;
    } catch (const RunFailure&) {  // the instant itself meets it again
        return end();
    }
    end();
}

// A step of local events is projected at its end.
void Contacts::project() {
    if (forces_.empty() || run_.focus != nullptr || forces_.project(run_.t, run_.y.data(), run_.held.data())) return;
    const std::string fault = forces_.fault();
    throw RunFailure(fault.empty() ? concat("Saltus found no way to keep ", cite(info(forces_.groups().all()[0])),
                                            " and what touches it closed")
                                   : fault);
}

std::string Contacts::explain_stall() {
    const Point at = run_.constrained->with_unknowns(run_.here());
    run_.constrained->free().flow(at, flow_.data());
    if (!all_finite(flow_)) return "";
    const int jammed = forces_.find_jammed(at, flow_.data());
    if (jammed == none) return forces_.fault();
    return concat("friction makes the force of ", cite(info(jammed)),
                  " grow without bound (Painlevé's paradox). Lower the friction, or give the contact some compliance");
}

}  // namespace saltus::detail
