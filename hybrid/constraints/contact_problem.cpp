// The rows of a group, and what its multipliers do to the state.

#include "hybrid/constraints/contact_problem.hpp"

#include <numeric>

namespace saltus::detail {

ContactProblem::ContactProblem(const Structure& model, Equations& equations)
    : constraints_(model.constraints),
      equations_(equations),
      inertia_(model, equations),
      bodies_(count(constraints_.bodies)),
      positions_(count(constraints_.positions)),
      last_shares_(constraints_.bodies.size()),
      change_(model.size()),
      sizes_(change_),
      slopes_(change_) {
    for (const Constraint& constraint : constraints_.all) {
        starts_.push_back(count(terms_));
        terms_.resize(terms_.size() + constraint.first_of_row(1 + constraint.slips));
    }
}

void ContactProblem::take(std::span<const int> constraints, const std::vector<ContactState>& states) {
    members.clear();
    bodies_.clear();
    for (const int c : constraints) {
        members.push_back({c, states[c]});
        for (const int body : constraints_.all[c].bodies) bodies_.add(body);
    }
}

void ContactProblem::take(std::span<const Member> given) {
    members.assign(given.begin(), given.end());
    bodies_.clear();
    for (const Member& member : members)
        for (const int body : constraints_.all[member.index].bodies) bodies_.add(body);
}

bool ContactProblem::evaluate(Point at) {
    for (const Member& member : members)
        equations_.formulas(constraints_.all[member.index].list, at, terms_of(member.index));
    return std::ranges::all_of(bodies_, [&](int body) {
        faulty_body_ = body;
        return (fault_ = inertia_.factor(body, at)) == Inertia::Fault::nothing;
    });
}

std::array<double, 2> ContactProblem::slip(int constraint) const {
    const int slips = constraints_.all[constraint].slips;
    return {slips > 0 ? rate(constraint, 1) : 0, slips > 1 ? rate(constraint, 2) : 0};
}

double ContactProblem::rate_doubt(int constraint, int row, Radii box) const {
    const double* terms = row_terms(constraint, row);
    double doubt = std::abs(terms[Constraint::bias]) * box.t;
    for_velocities(constraint, [&](int k, int i) { doubt += std::abs(terms[Constraint::row_terms + k]) * box.y[i]; });
    return doubt;
}

bool ContactProblem::is_driven(int constraint, int row, const double* y) const {
    constexpr double rounding = 1e-12;
    const double* terms = row_terms(constraint, row);
    double rest = terms[Constraint::rate];
    double size = 0;
    for_velocities(constraint, [&](int k, int i) {
        rest -= terms[Constraint::row_terms + k] * y[i];
        size += std::abs(terms[Constraint::row_terms + k] * y[i]);
    });
    return std::abs(rest) > rounding * size;
}

// Adds a row that is a mix of the constraint's own, and returns its place.
int ContactProblem::add_row(int constraint, std::array<double, 3> mix, Level level, const double* flow) {
    // What rounding leaves of an acceleration, as a share of its terms.
    constexpr double rounding = 1e-13;
    const Constraint& info = constraints_.all[constraint];
    const int place = count(rows_);
    const int first = count(jacobians_);
    jacobians_.resize(first + info.width);
    double rate = 0;
    double bias = 0;
    for (int own = 0; own <= info.slips; ++own) {
        if (mix[own] == 0) continue;
        const double* terms = row_terms(constraint, own);
        rate += mix[own] * terms[Constraint::rate];
        bias += mix[own] * terms[Constraint::bias];
        for (int k = 0; k < info.width; ++k) jacobians_[first + k] += mix[own] * terms[Constraint::row_terms + k];
    }
    rows_.push_back({constraint, first, rate});
    Multiplier& multiplier = multipliers_.emplace_back();
    if (level == Level::forces) {
        multiplier.doubt = rounding * std::abs(bias);
        for_velocities(constraint, [&](int k, int i) {
            bias += jacobians_[first + k] * flow[i];
            multiplier.doubt += rounding * std::abs(jacobians_[first + k] * flow[i]);
        });
    }
    map_.constant.push_back(level == Level::forces ? bias : rate);

    responses_.insert(responses_.end(), jacobians_.begin() + first, jacobians_.end());
    int start = first;
    for (const int body : info.bodies) {
        const int size = count(constraints_.bodies[body].velocities);
        const double* own = &jacobians_[start];
        if (std::any_of(own, own + size, [](double entry) { return entry != 0; })) {
            inertia_.divide(body, &responses_[start]);
            shares_.push_back({place, start, std::exchange(last_shares_[body], count(shares_))});
            for (int other = last_shares_[body]; other != none; other = shares_[other].next) {
                const Share& share = shares_[other];
                const double gain = std::inner_product(own, own + size, &responses_[share.first], 0.0);
                if (share.row == place) multiplier.gain += gain;
                if (share.row == place || gain == 0) continue;
                map_.gains.add(place, share.row, gain);
                map_.gains.add(share.row, place, gain);
            }
        }
        start += size;
    }
    multiplier.softness = constraints_.all[constraint].kind == Constraint::Kind::pressed && mix[0] != 0 ? 0 : softness_;
    map_.gains.add(place, place, multiplier.gain + multiplier.softness);
    return place;
}

void ContactProblem::add_normal(Member& member, Level level, const double* flow) {
    const int c = member.index;
    const Constraint& info = constraints_.all[c];
    member.normal = add_row(c, {1, 0, 0}, level, flow);
    Multiplier& normal = multipliers_.back();
    normal.is_force = true;
    normal.is_fixed = info.kind != Constraint::Kind::contact || !member.state.is_closed;
    normal.bound = member.state.is_closed && (!member.state.is_unloaded || level == Level::velocities) ? Bound::free
                                                                                                       : Bound::lower;
    normal.is_redundant = (member.state.redundant_rows & 1) != 0;
    double& constant = map_.constant.back();
    if (level == Level::positions) constant = term(c, Constraint::level);
    if (level == Level::impulses) {
        constant += member.is_plastic ? 0 : term(c, Constraint::restitution) * std::min(constant, 0.0);
        normal.doubt = member.doubts[0];
    }
    constant -= normal.softness * member.anchor[0];
    // Its equation is λ = the given force.
    if (info.kind == Constraint::Kind::pressed) {
        normal.gain = map_.gains.values.back() = 1;
        constant = level == Level::forces ? -term(c, Constraint::level) : 0;
    }
}

void ContactProblem::add_friction(Member& member, Level level, const double* flow) {
    const int c = member.index;
    const ContactState& state = member.state;
    const bool is_planar = constraints_.all[c].slips > 1;
    member.frame = state.direction;
    const bool is_frozen = softness_ == 0;
    const bool has_direction = state.is_slipping && (!state.is_creeping || (is_frozen && level == Level::velocities));
    if (has_direction && is_planar) {
        // Beyond a stop it goes on as before it, so that the step that finds the stop is smooth.
        auto [x, y] = slip(c);
        x += state.blur * state.direction[0];
        y += state.blur * state.direction[1];
        const double size = std::copysign(std::hypot(x, y), x * state.direction[0] + y * state.direction[1]);
        if (size != 0) member.frame = {x / size, y / size};
    }
    const bool is_static = level != Level::impulses && !state.is_slipping && !member.is_breaking;
    const auto add = [&](double x, double y, int bit) {
        const int place = add_row(c, {0, x, y}, level, flow);
        Multiplier& friction = multipliers_.back();
        map_.constant.back() -= friction.softness * (x * member.anchor[1] + y * member.anchor[2]);
        friction.normal = member.normal;
        friction.coefficient = term(c, is_static ? Constraint::static_friction : Constraint::friction);
        friction.is_redundant = (state.redundant_rows & bit) != 0;
        if (level == Level::impulses) friction.doubt = member.doubts[1] + member.doubts[2];
        return place;
    };
    member.along = add(member.frame[0], member.frame[1], 2);
    multipliers_.back().is_fixed = has_direction;
    multipliers_.back().bound =
        state.is_slipping || (state.is_at_limit && level != Level::velocities && !(state.is_softened && is_frozen))
            ? Bound::lower
            : Bound::free;
    if (!is_planar || has_direction) return;
    member.across = add(-member.frame[1], member.frame[0], 4);
    map_.gains.values.back() += member.bending;
}

void ContactProblem::assemble(Level level, const double* flow) {
    is_soft_ = softness_ > 0;
    rows_.clear();
    multipliers_.clear();
    jacobians_.clear();
    responses_.clear();
    shares_.clear();
    map_.gains.clear();
    map_.constant.clear();
    for (const int body : bodies_) last_shares_[body] = none;
    for (Member& member : members) {
        const Constraint& info = constraints_.all[member.index];
        member.normal = member.along = member.across = none;
        if (level == Level::positions && !(info.has_gap() && member.state.is_closed)) continue;
        if (level == Level::impulses && info.kind == Constraint::Kind::pressed) continue;
        add_normal(member, level, flow);
        if (level != Level::positions && info.slips > 0 && member.state.is_closed) add_friction(member, level, flow);
    }
}

std::array<double, 3> ContactProblem::forces(const Member& member) const {
    const auto value = [this](int row) { return row != none ? multipliers_[row].value : 0; };
    const auto [x, y] = member.frame;
    return {value(member.normal), x * value(member.along) - y * value(member.across),
            y * value(member.along) + x * value(member.across)};
}

// Each impulse works on the mean of the rates before and after.
std::array<double, 2> ContactProblem::work() const {
    std::array<double, 2> work{};
    for (int i = 0; i < count(rows_); ++i) {
        const Multiplier& impulse = multipliers_[i];
        const double after = impulse.residual - map_.constant[i] + rows_[i].rate;
        work[0] += 0.5 * impulse.value * (rows_[i].rate + after);
        work[1] += 0.5 * std::abs(impulse.value) * (std::abs(rows_[i].rate) + std::abs(after));
    }
    return work;
}

void ContactProblem::add_response(double* y) {
    // Of the terms of a sum, after a solve. What is at rest then stays exactly so.
    constexpr double rounding = 256 * epsilon;
    for (int row = 0; row < count(rows_); ++row) {
        const double value = multipliers_[row].value;
        if (value == 0) continue;
        for_velocities(rows_[row].constraint, [&](int k, int i) {
            const double term = value * responses_[rows_[row].first + k];
            y[i] += term;
            sizes_[i] += std::abs(term);
        });
    }
    for (const int body : bodies_)
        for (const int i : constraints_.bodies[body].velocities)
            if (std::abs(y[i]) <= rounding * std::exchange(sizes_[i], 0)) y[i] = 0;
}

bool ContactProblem::project_positions(double t, double* y, const double* held, bool keeps_rank) {
    constexpr int most_sweeps = 12;
    // Each sweep leaves about the square of its move. Once the gaps shrink by less than this, they are rounding error.
    constexpr double least_gain = 1e-2;
    const auto largest_gap = [this] {
        double largest = 0;
        for (const Member& member : members)
            if (constraints_.all[member.index].has_gap() && member.state.is_closed)
                largest = worse(largest, std::abs(term(member.index, Constraint::level)));
        return largest;
    };
    double before = infinity;
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
        const double gap = largest_gap();
        if (gap == 0 || (sweep > 1 && gap > least_gain * before)) break;
        before = gap;
        if (!solve_free(Level::positions, nullptr, keeps_rank)) return false;
        add_displacement({t, y, held}, y);
        if (!evaluate({t, y, held})) return false;
    }
    return true;
}

void ContactProblem::add_displacement(Point at, double* y) {
    constexpr double rounding = 8 * epsilon;
    add_response(change_.data());
    positions_.clear();
    for (const int body : bodies_)
        for (const int position : constraints_.bodies[body].positions) positions_.add(position);
    // All are found before any is moved, since `y` may be that of `at`.
    for (const int k : positions_) {
        const Position& position = constraints_.positions[k];
        equations_.formulas(position.list, at, slopes_.data());
        for (int v = 0; v < count(position.velocities); ++v)
            sizes_[position.state] += slopes_[v] * change_[position.velocities[v]];
    }
    for (const int k : positions_) {
        const int i = constraints_.positions[k].state;
        const double move = std::exchange(sizes_[i], 0);
        y[i] = std::abs(y[i] + move) <= rounding * std::abs(move) ? 0 : y[i] + move;
    }
    for (const int body : bodies_)
        for (const int i : constraints_.bodies[body].velocities) change_[i] = 0;
}

}  // namespace saltus::detail
