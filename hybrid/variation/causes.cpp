#include "hybrid/variation/causes.hpp"

namespace saltus::detail {

Causes::Causes(Run& run, const ActiveSet& active, Tangents& tangents, Minutes& minutes)
    : run_(run),
      active_(active),
      tangents_(tangents),
      minutes_(minutes),
      surface_of_(tangents.of_time(), none),
      is_discrete_(surface_of_.size()),
      of_inputs_(surface_of_),
      of_rates_(run.y.size()),
      coupled_(run.model.size()) {
    for (int j = 0; j < run.surface_count(); ++j) {
        const int input = tangents.of_slot(run.surfaces[j].slot);
        surface_of_[input] = j;
        is_discrete_[input] = 1;
    }
    for (const Automaton& automaton : run.model.automata) is_discrete_[tangents.of_slot(automaton.slot)] = 1;
}

void Causes::clear() {
    size_ = 0;
    shifts_.clear();
    named_.clear();
    passages_.clear();
    ticks_.clear();
    given_.clear();
}

bool Causes::differ(double a, double b, int k, double share) const {
    // Of the time in which the state moves as far as the tangent is long. A shift that small is the noise of a zero.
    constexpr double least = 1e-2;
    const double gap = std::abs(a - b);
    return gap > share * std::max(std::abs(a), std::abs(b)) &&
           gap > share * least * tangents_.time_scale() * tangents_.norm(tangents_[k]);
}

bool Causes::is_split(int k, double share) const {
    for (int cause = 1; cause < size(); ++cause)
        if (differ(shift(0, k), shift(cause, k), k, share)) return true;
    return false;
}

int Causes::add(const Vector& shifts, const std::string& name) {
    // Shifts that are equal in theory agree to this share, also where they come from differences.
    constexpr double same = 1e-7;
    const auto is_same = [&](int cause) {
        for (int k = 0; k < count(shifts); ++k)
            if (differ(shift(cause, k), shifts[k], k, same)) return false;
        return true;
    };
    int cause = 0;
    while (cause < size() && !is_same(cause)) ++cause;
    if (cause == size()) {
        ++size_;
        for (const double shift : shifts) shifts_.push_back(shift);
    }
    named_.emplace_back(&name, cause);
    return cause;
}

int Causes::add_crossing(const Vector& shifts, int surface, double rate) {
    const Surface& info = run_.surfaces[surface];
    const int cause =
        add(shifts, info.constraint != none ? run_.model.constraints.all[info.constraint].name : info.name);
    given_.emplace_back(tangents_.of_slot(info.slot), cause);
    passages_.push_back({surface, rate, cause});
    return cause;
}

int Causes::add_tick(const Vector& shifts, int transition) {
    return ticks_.emplace_back(Tick{transition, add(shifts, run_.transitions[transition].name)}).cause;
}

void Causes::add_corner(const Vector& zeros, const Recording& recording) {
    static const std::string name = "a corner of a recorded input";
    const int cause = add(zeros, name);
    for (int k = 0; k < 3; ++k) given_.emplace_back(tangents_.of_slot(recording.slot + k), cause);
}

std::string Causes::names() const {
    constexpr std::size_t most_named = 4;
    std::vector<std::string> names;
    for (const auto& [name, cause] : named_)
        if (names.size() < most_named && !contains(names, in_quotes(*name))) names.push_back(in_quotes(*name));
    return joined(names, " and ");
}

int Causes::of_readings(const Incidence::Inputs& inputs) const {
    int cause = none;
    if (inputs) {
        for (const int input : *inputs) cause = merged(cause, of_inputs_[input]);
    } else {
        for (const int each : of_inputs_) cause = merged(cause, each);
    }
    return cause;
}

int Causes::of_trigger(int transition) const {
    const Transition& info = run_.transitions[transition];
    int cause = none;
    for (const int j : info.surfaces) cause = merged(cause, of_inputs_[tangents_.of_slot(run_.surfaces[j].slot)]);
    if (!info.from.empty())
        cause = merged(cause, of_inputs_[tangents_.of_slot(run_.model.automata[info.automaton].slot)]);
    if (const Incidence::Inputs& inputs = run_.model.dependencies.transitions.inputs(transition))
        for (const int input : *inputs) cause = merged(cause, is_discrete_[input] != 0 ? of_inputs_[input] : none);
    return cause;
}

// A timer that has no tick here was started by the act before it, and has run out at once.
int Causes::of_act(const Minutes::Act& act, int last_cause) const {
    using Kind = Minutes::Act::Kind;
    int cause = none;
    if (act.kind == Kind::impact) {
        for (const ContactProblem::Member& member : minutes_.members_of(act)) {
            const Constraint& info = run_.model.constraints.all[member.index];
            cause = merged(cause, of_inputs_[tangents_.of_slot(run_.surfaces[info.surface].slot)]);
            for (const int i : info.acts_on) cause = merged(cause, of_inputs_[i]);
        }
    } else if (act.kind == Kind::entry) {
        cause = of_inputs_[tangents_.of_slot(run_.model.automata[act.index].slot)];
    } else if (!run_.transitions[act.index].is_timed()) {
        cause = of_trigger(act.index);
    } else {
        for (const Tick& tick : ticks_) cause = merged(cause, tick.transition == act.index ? tick.cause : none);
        if (cause == none) cause = last_cause;
    }
    return cause == none ? unclear : cause;
}

void Causes::claim(const Minutes::Act& act) {
    const auto mark = [&](int input) { of_inputs_[input] = merged(of_inputs_[input], act.cause); };
    if (act.kind == Minutes::Act::Kind::entry) return;
    if (act.kind == Minutes::Act::Kind::impact) {
        for (const ContactProblem::Member& member : minutes_.members_of(act))
            for (const int body : run_.model.constraints.all[member.index].bodies)
                std::ranges::for_each(run_.model.constraints.bodies[body].velocities, mark);
        return;
    }
    const Transition& info = run_.transitions[act.index];
    std::ranges::for_each(info.targets, mark);
    if (info.to != none) mark(tangents_.of_slot(run_.model.automata[info.automaton].slot));
    named_.emplace_back(&info.name, act.cause);
}

// A side that was not crossed has followed a jump of what it reads, or has come into use.
bool Causes::trace_changes(int from, int to) {
    const Dependencies& reads = run_.model.dependencies;
    bool is_clear = true;
    for (const Minutes::Change& change : std::span(minutes_.changes).subspan(from, to - from)) {
        const int j = surface_of_[change.input];
        if (j == none) continue;
        int& cause = of_inputs_[change.input];
        cause = merged(cause, of_readings(reads.surfaces.inputs(j)));
        if (cause == none) cause = of_readings(reads.roles.inputs(j));
        is_clear &= cause >= 0;
        named_.emplace_back(&run_.surfaces[j].name, cause);
    }
    return is_clear;
}

bool Causes::trace() {
    std::ranges::fill(of_inputs_, none);
    for (const auto& [input, cause] : given_) of_inputs_[input] = merged(of_inputs_[input], cause);
    bool is_clear = true;
    int done = 0;
    int last_cause = none;
    for (Minutes::Act& act : minutes_.acts) {
        is_clear &= trace_changes(std::exchange(done, act.changes), act.changes);
        last_cause = act.cause = of_act(act, last_cause);
        is_clear &= act.cause >= 0;
        claim(act);
    }
    is_clear &= trace_changes(done, count(minutes_.changes));
    for (const Passage& passage : passages_)
        if (const auto& inputs = run_.model.dependencies.surfaces.inputs(passage.surface))
            is_clear &= merged(passage.cause, of_readings(inputs)) != unclear;
    for (int i = 0; i < count(run_.transitions); ++i) is_clear &= of_trigger(i) != unclear;
    return is_clear;
}

int Causes::of_event(const Event& event) const {
    int cause = none;
    for (const auto& [name, own] : named_) cause = merged(cause, name->data() == event.name.data() ? own : none);
    return cause;
}

// Returns whether that changed any.
bool Causes::spread_over(const IndexSet& states, int cause) {
    for (const int i : states) cause = merged(cause, of_rates_[i]);
    bool has_changed = false;
    for (const int i : states) has_changed |= std::exchange(of_rates_[i], cause) != cause;
    return has_changed;
}

bool Causes::spread_over(const Hold& hold) {
    const int side = tangents_.of_slot(run_.surfaces[hold.surface].slot);
    const auto add = [this](int i) { coupled_.add(i); };
    const Dependencies& reads = run_.model.dependencies;
    coupled_.clear();
    reads.add_states_behind(hold.surface, std::max(1, hold.degree), run_.model.size(), coupled_);
    reads.flows.for_readers(side, add);
    if (hold.is_contact()) std::ranges::for_each(run_.transitions[hold.impact].written, add);
    if (hold.joins_modes())
        reads.flows.for_readers(tangents_.of_slot(run_.model.automata[active_.automaton_of(hold)].slot), add);
    return spread_over(coupled_, of_inputs_[side]);
}

bool Causes::spread_over(const Constraint& constraint) {
    coupled_.clear();
    for (const int body : constraint.bodies)
        for (const int i : run_.model.constraints.bodies[body].velocities) coupled_.add(i);
    int cause = none;
    for (int j = constraint.surface; j < constraint.slip_margin(constraint.slips); ++j)
        cause = merged(cause, of_inputs_[tangents_.of_slot(run_.surfaces[j].slot)]);
    return spread_over(coupled_, cause);
}

bool Causes::trace_rates() {
    for (int i = 0; i < run_.model.size(); ++i) of_rates_[i] = of_readings(run_.model.dependencies.flows.inputs(i));
    const std::vector<Constraint>& constraints = run_.model.constraints.all;
    for (bool has_changed = true; std::exchange(has_changed, false);) {
        for (const Hold& hold : minutes_.holds_before) has_changed |= spread_over(hold);
        for (const Hold& hold : active_.holds()) has_changed |= spread_over(hold);
        for (int c = 0; c < count(constraints); ++c)
            if (minutes_.constraints_before.contacts[c].is_closed || run_.constrained->states.contacts[c].is_closed)
                has_changed |= spread_over(constraints[c]);
    }
    return !contains(of_rates_, unclear);
}

}  // namespace saltus::detail
