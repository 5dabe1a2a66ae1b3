#include "hybrid/motion/contact_series.hpp"

namespace saltus::detail {

ContactSeries::ContactSeries(Run& run)
    : constraints_(run.model.constraints),
      states_(run.constrained->states.contacts),
      forces_(run.constrained->contacts()),
      equations_(*run.local),
      order_(run.settings.series_order),
      problem_(run.model, run.constrained->free()),
      groups_(constraints_),
      is_plain_(states_.size()),
      of_constraints_(states_.size()),
      of_bodies_(constraints_.bodies.size()),
      accelerations_(run.y.size() * order_),
      responses_(accelerations_),
      forces_by_order_(states_.size() * order_),
      rates_(run.y.size()),
      pulls_(rates_),
      of_body_(rates_) {}

void ContactSeries::begin(double unit) {
    unit_ = unit;
    groups_.clear();
    known_.clear();
    has_series_.clear();
    pool_.clear();
}

ContactSeries::Terms ContactSeries::open_list(int list, int size, Point at) {
    const Terms terms{equations_.formulas(list), size, count(pool_)};
    if (terms.moving.expansions == nullptr) has_series_.back() = 0;
    if (terms.moving.states.empty()) return terms;
    pool_.resize(pool_.size() + static_cast<std::size_t>(size) * order_);
    for (int k = 0; k < count(terms.moving.states); ++k) terms.moving.expansions->open(terms.moving.first + k, at);
    return terms;
}

void ContactSeries::open(Point at) {
    const int group = groups_.size() - 1;
    problem_.take(groups_.members(group), states_);
    known_.push_back(0);
    has_series_.push_back(problem_.evaluate(at) ? 1 : 0);
    bool is_plain = true;
    for (const int c : groups_.members(group)) {
        const Constraint& info = constraints_.all[c];
        const ContactState& state = states_[c];
        if (info.slips > 1 && (state.is_slipping || state.is_at_limit)) has_series_.back() = 0;
        is_plain &= state.redundant_rows == 0 && !state.is_unloaded && !state.is_at_limit && info.pulses == none;
        of_constraints_[c] = open_list(info.list, info.first_of_row(1 + info.slips), at);
    }
    for (const int c : groups_.members(group)) is_plain_[c] = is_plain ? 1 : 0;
    for (const int body : groups_.bodies(group)) {
        const int size = count(constraints_.bodies[body].velocities);
        of_bodies_[body] = open_list(constraints_.bodies[body].list, size * size, at);
    }
}

// Returns whether any entry moves.
bool ContactSeries::expand_list(const Terms& terms, int k) {
    for (int entry = 0; entry < count(terms.moving.states); ++entry)
        pool_[terms.first + k * terms.size + terms.moving.states[entry]] =
            terms.moving.expansions->coefficient(terms.moving.first + entry, k);
    return !terms.moving.states.empty();
}

// These two add to the problem of order k what the lower orders give, and return whether there may be anything.
bool ContactSeries::add_inertia(int body, int k) {
    if (!expand_list(of_bodies_[body], k)) return false;
    const std::vector<int>& velocities = constraints_.bodies[body].velocities;
    for (int m = 0; m < k; ++m) {
        const double* mass = coefficients(of_bodies_[body], k - m);
        for (const int i : velocities)
            for (const int j : velocities) pulls_[i] -= *mass++ * responses(j)[m];
    }
    return true;
}

bool ContactSeries::add_constraint(int constraint, int k) {
    const Constraint& info = constraints_.all[constraint];
    const Terms& terms = of_constraints_[constraint];
    const bool moves = expand_list(terms, k);
    double* now = problem_.terms_of(constraint);
    now[Constraint::level] = moves ? coefficients(terms, k)[Constraint::level] : 0;
    for (int row = 0; row <= info.slips; ++row) {
        const int first = info.first_of_row(row);
        double& bias = now[first + Constraint::bias] = moves ? coefficients(terms, k)[first + Constraint::bias] : 0;
        for (int m = 0; moves && m < k; ++m) {
            const double* slopes = coefficients(terms, k - m) + first + Constraint::row_terms;
            problem_.for_velocities(constraint, [&](int place, int i) {
                pulls_[i] += slopes[place] * forces(constraint, m)[row];
                bias += slopes[place] * accelerations(i)[m];
            });
        }
    }
    if (!moves || info.slips == 0 || !states_[constraint].is_slipping) return moves;
    double& friction = forces(constraint, k)[1];
    for (int m = 0; m < k; ++m)
        friction -= states_[constraint].direction[0] * coefficients(terms, k - m)[Constraint::friction] *
                    forces(constraint, m)[0];
    const double* slopes = now + info.first_of_row(1) + Constraint::row_terms;
    problem_.for_velocities(constraint, [&](int place, int i) { pulls_[i] += slopes[place] * friction; });
    return true;
}

void ContactSeries::add_order(int group) {
    const int k = known_[group]++;
    bool has_terms = k == 0;
    groups_.for_velocities(group, [&](int i) {
        responses(i)[k] = -(rates_[i] = equations_.flows().coefficient(i, k));
        pulls_[i] = 0;
        has_terms |= rates_[i] != 0;
    });
    for (const int c : groups_.members(group)) forces(c, k) = {};
    bool moves = false;
    if (k > 0 && has_series_[group] != 0) {
        for (const int body : groups_.bodies(group)) moves |= add_inertia(body, k);
        for (const int c : groups_.members(group)) moves |= add_constraint(c, k);
    }
    if ((has_terms || moves) && has_series_[group] != 0) {
        for (const int body : moves ? groups_.bodies(group) : std::span<const int>{}) {
            const std::vector<int>& velocities = constraints_.bodies[body].velocities;
            for (int place = 0; place < count(velocities); ++place) of_body_[place] = pulls_[velocities[place]];
            problem_.inertia().divide(body, of_body_.data());
            for (int place = 0; place < count(velocities); ++place) rates_[velocities[place]] += of_body_[place];
        }
        problem_.take(groups_.members(group), states_);
        has_series_[group] =
            problem_.solve_free(ContactProblem::Level::forces, rates_.data(), /*keeps_rank=*/true) ? 1 : 0;
        problem_.add_response(rates_.data());
        for (const ContactProblem::Member& member : problem_.members) {
            const std::array<double, 3> added = problem_.forces(member);
            for (int row = 0; row < 3; ++row) forces(member.index, k)[row] += added[row];
        }
    }
    groups_.for_velocities(group, [&](int i) {
        responses(i)[k] += accelerations(i)[k] = has_series_[group] != 0 ? rates_[i] : not_a_number;
    });
}

bool ContactSeries::lasts(int constraint, bool of_slip, double length) const {
    // Nothing has made the series of a force converge, so its last terms must be far under what is left.
    constexpr double weight_of_tail = 100;
    const Constraint& info = constraints_.all[constraint];
    if (is_plain_[constraint] == 0 || (of_slip && states_[constraint].is_slipping)) return false;
    const std::array<double, 3>* series = &forces_by_order_[static_cast<std::size_t>(constraint) * order_];
    const Terms& terms = of_constraints_[constraint];
    std::array<double, 3> reach{};
    double reach_of_limit = 0;
    double power = 1;
    for (int k = 1; k < order_; ++k) {
        const double weight = (power *= length / unit_) * (k + 2 >= order_ ? weight_of_tail : 1);
        for (int row = 0; row <= info.slips; ++row) reach[row] += weight * std::abs(series[k][row]);
        if (!terms.moving.states.empty())
            reach_of_limit += weight * std::abs(coefficients(terms, k)[Constraint::static_friction]);
    }
    const double pressing = series[0][0] - reach[0];
    if (!(pressing > 0) || !of_slip) return pressing > 0;
    return pressing * (problem_.term(constraint, Constraint::static_friction) - reach_of_limit) >
           std::hypot(std::abs(series[0][1]) + reach[1], std::abs(series[0][2]) + reach[2]);
}

}  // namespace saltus::detail
