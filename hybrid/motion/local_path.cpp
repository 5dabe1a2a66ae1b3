#include "hybrid/motion/local_path.hpp"

#include "hybrid/motion/focus.hpp"

namespace saltus::detail {

LocalPath::LocalPath(Run& run, Field& field, const ActiveSet& active)
    : run_(run),
      field_(field),
      holds_(active),
      held_(field.held_series()),
      contacts_(field.contact_series()),
      forces_(contacts_ != nullptr ? &run.constrained->contacts() : nullptr),
      equations_(*run.local),
      flows_(equations_.flows()),
      order_(run.settings.series_order),
      pieces_(count(run.y), order_),
      borrowed_(count(run.y)),
      active_(borrowed_),
      renewed_(borrowed_),
      spread_(borrowed_),
      values_(run.y.size()),
      rates_(values_),
      held_rates_(values_) {}

void LocalPath::begin(const Segment& step) {
    for (int i = 0; i < pieces_.size(); ++i) pieces_.store(i, step.row(i), step.start(), step.length());
    end_ = step.end();
    lag_ = 0;
}

void LocalPath::borrow(int state) {
    if (!borrowed_.add(state)) return;
    double* series = equations_.row(state);
    from_now(state, series);
    values_[state] = series[0];
}

void LocalPath::activate(int state) {
    if (!active_.add(state)) return;
    borrow(state);
    run_.model.dependencies.flows.for_states(state, [this](int i) { borrow(i); });
    if (held_.driver(state) == none) flows_.open(state, {run_.t, values_.data(), run_.held.data()});
    if (is_driven_by_contacts(state)) open_contacts(forces_->driver(state));
    if (holds_.empty()) return;
    const auto open = [this](const Hold& hold) { open_group(hold); };
    if (held_.driver(state) != none) open(*holds_.owner(held_.driver(state)));
    holds_.for_holds_sensing(state, open);
    holds_.for_contacts_reading(state, open);
}

void LocalPath::open_group(const Hold& hold) {
    if (held_.is_open(hold.surface)) return;
    held_.for_states_read(hold.surface, [this](int i) { borrow(i); });
    held_.open(hold.surface, {run_.t, values_.data(), run_.held.data()});
    held_.for_driven(hold.surface, [this](int i) { activate(i); });
}

void LocalPath::open_contacts(int constraint) {
    if (!contacts_->add(constraint)) return;
    const int group = contacts_->groups().size() - 1;
    for (const int c : contacts_->groups().members(group))
        run_.model.dependencies.constraints.for_states(c, [this](int i) { borrow(i); });
    contacts_->open({run_.t, values_.data(), run_.held.data()});
    contacts_->groups().for_velocities(group, [this](int i) { activate(i); });
}

void LocalPath::open_contacts_reading(int input) {
    if (contacts_ == nullptr || forces_->empty()) return;
    run_.model.dependencies.constraints.for_readers(input, [this](int c) {
        if (forces_->is_closed(c)) open_contacts(c);
    });
}

void LocalPath::spread_from(int state) {
    renewed_.add(state);
    if (!spread_.add(state)) return;
    run_.model.dependencies.flows.for_readers(state, [this](int i) { activate(i); });
    open_contacts_reading(state);
}

// A change is measured against the state's own size, and not against atol: a tiny state may feed a large gain.
void LocalPath::add_order(int k) {
    const double share = negligible * run_.settings.tolerance.relative;
    const double factor = (end_ - run_.t) / k;
    const auto take = [&](int i, double rate) {
        const double change = factor * rate - std::exchange(equations_.row(i)[k], factor * rate);
        if (!spread_.has(i) && !(std::abs(change) <= share * pieces_.largest(i))) spread_from(i);
    };
    const int groups = held_.opened().size();
    const int touching = contacts_ != nullptr ? contacts_->groups().size() : 0;
    flows_.coefficients(active_, k - 1, rates_.data());
    for (int place = 0, active = active_.size(); place < active; ++place)
        if ((groups == 0 || held_.driver(active_[place]) == none) &&
            (touching == 0 || !is_driven_by_contacts(active_[place])))
            take(active_[place], rates_[place]);
    if (groups > 0) held_.expand(k - 1, groups, take);
    if (touching > 0) contacts_->expand(k - 1, touching, take);
}

// As a share of the rest of the step.
double LocalPath::reach() const {
    std::array<double, 2> tail{};
    for (const int i : renewed_) widen_tail(tail, equations_.row(i), order_, run_.settings.tolerance);
    // A whole step aims far below the tolerance. A few states may use some of that room, or most events would end it.
    constexpr double room = 8;
    return tail[0] + tail[1] < infinity ? reach_of_series(tail[0] / room, tail[1] / room, order_) : not_a_number;
}

// The check of series_kernel.hpp, for the flows that the instant itself has changed.
bool LocalPath::agrees_with_flow(int sources, double theta) {
    const double length = end_ - run_.t;
    const auto at_end = [&](int i) { return value_and_slope(equations_.row(i), order_, theta); };
    const Point end{run_.t + theta * length, values_.data(), run_.held.data()};
    if (field_.has_multipliers() || (contacts_ != nullptr && !run_.focus->contacts().empty())) {
        for (const int i : run_.view->states) {
            borrow(i);
            values_[i] = at_end(i)[0];
        }
        field_.rates(end.t, end.y, held_rates_.data());
    }
    for (int place = 0; place < sources; ++place) {
        const int state = active_[place];
        const bool is_touching = is_driven_by_contacts(state);
        const bool is_driven = is_touching || held_.driver(state) != none;
        if (is_touching ? !run_.focus->flowing().has(state) : is_driven && !field_.groups().drives(state)) continue;
        run_.model.dependencies.flows.for_states(state, [&](int i) { values_[i] = at_end(i)[0]; });
        const double rate = is_driven ? held_rates_[state] : equations_.flow(state, end);
        const auto [value, slope] = at_end(state);
        const double tolerance = run_.settings.tolerance.between(equations_.row(state)[0], value);
        if (!(theta * std::abs(length * rate - slope) <= (order_ + 1) * tolerance)) return false;
    }
    return true;
}

bool LocalPath::renew(const IndexSet& inputs) {
    const double length = end_ - run_.t;
    for (IndexSet* states : {&borrowed_, &active_, &renewed_, &spread_}) states->clear();
    equations_.begin_series(run_.t, length);
    held_.begin(length);
    if (contacts_ != nullptr) contacts_->begin(length);
    for (const int input : inputs) {
        if (input >= pieces_.size()) continue;
        borrow(input);
        equations_.row(input)[0] = values_[input] = run_.y[input];
    }
    for (const int input : inputs) {
        if (input < pieces_.size()) activate(input);
        run_.model.dependencies.flows.for_readers(input, [this](int i) { activate(i); });
        open_contacts_reading(input);
    }
    const int sources = active_.size();
    if (sources == 0) return true;
    for (const int i : active_) renewed_.add(i);
    for (int k = 1; k <= order_; ++k) add_order(k);

    // A series that must end much sooner is better made with the whole system.
    constexpr double least_reach = 1e-3;
    const double theta = std::min(reach(), 1.0);
    if (!(theta > least_reach) || !agrees_with_flow(sources, theta)) return false;
    for (const int i : renewed_) pieces_.store(i, equations_.row(i), run_.t, length);
    if (theta < 1) end_ = run_.t + theta * length;
    return true;
}

}  // namespace saltus::detail
