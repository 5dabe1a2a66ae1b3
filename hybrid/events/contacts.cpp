// Which contacts an instant has reached, and the order of the work on them.

#include "hybrid/events/contacts.hpp"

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
      problem_(forces_.problem()),
      states_(run.constrained->states.contacts),
      seeds_(count(states_)),
      touching_(seeds_),
      touched_(seeds_),
      changed_(seeds_),
      trials_(states_.size()),
      slacks_(run.surfaces.size()),
      narrow_(run.y),
      wide_(run.y),
      flow_(run.y),
      kept_(run.y),
      has_other_surfaces_(!std::ranges::all_of(run.surfaces, &Surface::is_of_constraint)) {
    group_ends_.reserve(states_.size());
}

void Contacts::begin() {
    for (IndexSet* set : {&seeds_, &touching_, &touched_, &changed_}) set->clear();
    std::ranges::fill(slacks_, 0);
    has_struck_ = has_taken_crossings_ = may_be_overloaded_ = false;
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
    const double allowed = boundary_.doubt(own.surface, is_start ? Precision::tolerance : Precision::run) +
                           (is_new || is_start ? 0 : excess(boundary_.arrival_value(own.surface)));
    if (excess(gap) <= allowed) return;
    const std::string fault = concat(own.is_joint() ? "the joint " : "the gap of ", cite(own),
                                     own.is_joint() ? " is off by " : " is below zero by ", rounded(excess(gap)));
    if (is_start) throw BadStart(concat(fault, " at the start; give initial values that meet it"));
    throw RunFailure(concat(fault, is_new ? " as it comes into being" : " after a jump",
                            ". An impact changes velocities, and cannot move a body"));
}

void Contacts::seed_all() {
    for (int c = 0; c < count(states_); ++c) {
        ContactState& state = states_[c];
        const bool existed = std::exchange(state.exists, exists_now(c));
        if (state.exists && info(c).has_gap()) check_gap(c, !existed);
        touched_.add(c);
        if (is_touching(c)) {
            seeds_.add(c);
        } else if (std::exchange(state.is_closed, false)) {
            changed_.add(c);
            has_struck_ = true;
        }
    }
}

void Contacts::seed_located() {
    for (const Crossing& crossing : functions_.crossings()) {
        const int c = crossing.entry < run_.surface_count() ? run_.surfaces[crossing.entry].constraint : none;
        if (c == none) continue;
        touched_.add(c);
        if (is_touching(c)) seeds_.add(c);
    }
}

// An impact changes the loads on other groups at once, where dampers join them.
void Contacts::seed_overloaded() {
    const Vector* values = nullptr;
    for (const int c : forces_.closed()) {
        if (touching_.has(c)) continue;
        if (values == nullptr) values = &functions_.sample(run_.t, run_.y.data());
        for (int j = info(c).force_margin(); j < info(c).slip_margin(info(c).slips); ++j)
            if (functions_.find(j) != nullptr && (*values)[j] < functions_.threshold(j).level) seeds_.add(c);
    }
}

void Contacts::gather() {
    touching_.clear();
    group_ends_.clear();
    for (const int seed : seeds_) {
        if (!touching_.add(seed)) continue;
        forces_.spread(touching_, touching_.size() - 1, [this](int c) { return is_touching(c); });
        group_ends_.push_back(touching_.size());
    }
    seeds_.clear();
    if (touching_.empty()) return;
    for (const int c : touching_) {
        const int j = info(c).surface;
        touched_.add(c);
        trials_[c] = {states_[c], boundary_.doubt(j, Precision::narrow), boundary_.doubt(j)};
    }
    std::copy_n(boundary_.box(Precision::tolerance).y, wide_.size(), wide_.begin());
    const Radii box = boundary_.box(Precision::narrow);
    std::copy_n(box.y, narrow_.size(), narrow_.begin());
    time_doubt_ = box.t;
}

void Contacts::evaluate() {
    if (!problem_.evaluate(run_.constrained->with_unknowns(run_.here()))) throw RunFailure(problem_.fault());
}

template <class Visit>
void Contacts::for_groups(Visit visit) {
    int position = 0;
    for (const int end : group_ends_) {
        problem_.members.clear();
        for (; position < end; ++position)
            problem_.members.push_back({touching_[position], states_[touching_[position]]});
        evaluate();
        visit();
        for (const Member& member : problem_.members) states_[member.index] = member.state;
    }
}

// Returns whether the flow has jumped.
bool Contacts::settle_seeds() {
    gather();
    for_groups([this] {
        check_terms();
        close_gaps();
        sort_by_rates(strike());
        stop();
    });
    const bool has_struck = std::exchange(has_struck_, false);
    if (!touching_.empty()) {
        if (field_.has_holds() || run_.model.unknowns > 0) {
            forces_.regroup();
            field_.solve_unknowns();
        }
        field_.blend(run_.t, run_.y.data(), count(flow_), flow_.data(),
                     [this](Point at, double* out) { run_.constrained->free_flow(at, out); });
        for_groups([this] { press(); });
    }
    bool has_changed = false;
    for (const int c : touching_) {
        if (states_[c].acts_like(trials_[c].before)) continue;
        changed_.add(c);
        has_changed = true;
    }
    forces_.regroup();
    return has_changed || has_struck;
}

bool Contacts::settle() {
    has_jumped_ = settled_in_ != scope_.epoch();
    const bool takes_crossings = !std::exchange(has_taken_crossings_, true);
    if (has_jumped_) seed_all();
    else if (takes_crossings) seed_located();
    else if (may_be_overloaded_) seed_overloaded();
    may_be_overloaded_ = false;
    settled_in_ = scope_.epoch();
    if (seeds_.empty() && !has_struck_) return false;
    if (!settle_seeds()) {
        scope_.bend();
        return false;
    }
    may_be_overloaded_ = true;
    // What reads a force counts as reading everything, and so any input reaches it.
    for (const int c : changed_)
        for (const int i : info(c).acts_on) scope_.touch(i);
    scope_.disturb();
    settled_in_ = scope_.epoch();
    return true;
}

void Contacts::settle_for_output() {
    kept_ = run_.y;
    has_jumped_ = is_for_output_ = true;
    const auto end = [this] {
        is_for_output_ = false;
        begin();
        run_.y = kept_;
        forces_.regroup();
        boundary_.flow_changed();
    };
    try {
        for (int body = 0; run_.t == run_.settings.start && body < count(run_.model.constraints.bodies); ++body)
            if (const auto fault = problem_.inertia().factor(body, run_.here()); fault != Inertia::Fault::nothing)
                throw BadStart(problem_.inertia().describe(body, fault));
        seed_all();
        settle_seeds();
    } catch (const BadStart&) {
        end();
        throw;
    } catch (const RunFailure&) {  // the instant itself meets it again
        return end();
    }
    end();
}

void Contacts::project() {
    if (forces_.empty() || forces_.project(run_.t, run_.y.data(), run_.held.data())) return;
    const std::string fault = forces_.fault();
    throw RunFailure(fault.empty() ? concat("Saltus found no way to keep ", cite(info(forces_.closed()[0])),
                                            " and what touches it closed")
                                   : fault);
}

std::string Contacts::explain_stall() {
    const Point at = run_.constrained->with_unknowns(run_.here());
    run_.constrained->free_flow(at, flow_.data());
    if (!all_finite(flow_)) return "";
    const int jammed = forces_.find_jammed(at, flow_.data());
    if (jammed == none) return forces_.fault();
    return concat("friction makes the force of ", cite(info(jammed)),
                  " grow without bound (Painlevé's paradox). Lower the friction, or give the contact some compliance");
}

}  // namespace saltus::detail
