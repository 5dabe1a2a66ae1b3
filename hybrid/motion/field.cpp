#include "hybrid/motion/field.hpp"

namespace saltus::detail {

Field::Field(Run& run, ActiveSet& active)
    : run_(run),
      active_(active),
      groups_(run, active),
      plain_(run),
      calculus_(run, plain_),
      impact_law_(run, calculus_),
      table_(run, active, groups_, plain_, calculus_, impact_law_),
      differences_(size()),
      driven_(size()),
      noise_(run.y.size()),
      least_sizes_(run.model.unknowns),
      sizes_(noise_),
      corner_y_(run.y),
      blended_y_(run.y),
      values_(std::max({size(), run.surface_count(), run.model.definitions})) {
    if (run.local != nullptr) held_series_.emplace(run, active);
    if (run.local != nullptr && run.constrained != nullptr) contact_series_.emplace(run);
}

void Field::tabulate(double t, const double* y) {
    table_.tabulate(t, y);
    multipliers_.resize(groups_.member_count());
    for (int place = 0; place < count(multipliers_); ++place)
        multipliers_[place] = {.is_force = groups_.member(place).is_contact(), .bound = groups_.member(place).bound};
}

bool Field::find_multipliers(double t, const double* y) {
    tabulate(t, y);
    bool found = true;
    for (const Group& group : groups_.all()) found &= solver_.solve_free(table_.equations(group), multipliers(group));
    return found;
}

void Field::rates(double t, const double* y, double* out) {
    if (!has_multipliers()) return plain_.rates({t, y, run_.held.data()}, out);
    const bool found = find_multipliers(t, y);
    for (const int i : run_.view->states) {
        out[i] = found ? table_.base()[i] : not_a_number;
        noise_[i] = 0;
    }
    for (const Group& group : groups_.all()) {
        for (int m = 0; m < group.monomials; ++m) {
            const double factor = groups_.monomials(group)[m].at(multipliers(group));
            for (const int i : groups_.driven(group)) {
                out[i] += factor * table_.direction(m)[i];
                noise_[i] += std::abs(factor * table_.direction(m)[i]);
            }
        }
        // What is held stays exactly where it is.
        for (const int i : groups_.driven(group)) {
            noise_[i] *= 8 * epsilon * group.size;
            if (std::abs(out[i]) <= noise_[i]) out[i] = 0;
        }
    }
}

void Field::residuals(double t, const double* y, double* out) {
    if (!has_multipliers()) return plain_.residuals({t, y, run_.held.data()}, out);
    rates(t, y, out);
    if (differential_size() == size()) return;
    plain_.residuals({t, y, lowest_corner(t, y)}, corner_y_.data());
    for (int i = 0; i < size(); ++i)
        if (i >= run_.model.states || (!is_driven(i) && std::isfinite(out[i]))) out[i] = corner_y_[i];
}

// The multipliers have derivatives only by differences. Those would spoil a stiff row, so the others keep their own.
void Field::jacobian(double t, const double* y, SparseMatrix& by_state, double* by_time) {
    if (!has_multipliers()) return plain_.jacobian({t, y, run_.held.data()}, by_state, by_time);
    driven_.clear();
    differences_(run_, t, y, by_state, by_time, [this](double time, const double* state, double* out) {
        residuals(time, state, out);
        for (int i = 0; i < run_.model.states; ++i)
            if (is_driven(i)) driven_.add(i);
    });
    if (blends_equations() || !plain_.exact_jacobian({t, y, lowest_corner(t, y)}, exact_, corner_y_.data())) return;
    std::swap(by_state, exact_);
    for (int k = 0; k < count(by_state.values); ++k)
        if (driven_.has(by_state.rows[k])) by_state.values[k] = 0;
    for (int k = 0; k < count(exact_.values); ++k)
        if (driven_.has(exact_.rows[k])) by_state.add(exact_.rows[k], exact_.columns[k], exact_.values[k]);
    for (int i = 0; i < size(); ++i)
        if (!driven_.has(i)) by_time[i] = corner_y_[i];
}

const double* Field::begin_kernel(int evaluations) {
    if (!active_.empty() || run_.is_constrained()) return nullptr;
    run_.workplace.flow_evals += evaluations;
    return run_.held.data();
}

const double* Field::begin_series(int evaluations) {
    if (!held_series_) return begin_kernel(evaluations);
    run_.workplace.flow_evals += evaluations;
    if (run_.is_constrained() && has_holds()) return nullptr;
    return held_series_->adopt(groups(), run_.view->states) ? run_.held.data() : nullptr;
}

const double* Field::sizes(const double* y) {
    if (least_sizes_.empty()) return y;
    for (int i = 0; i < size(); ++i)
        sizes_[i] = std::abs(y[i]) + (i < run_.model.states ? 0 : least_sizes_[i - run_.model.states]);
    return sizes_.data();
}

void Field::measure_gains() {
    // Of the states' tolerance. A definition gets the whole of that.
    constexpr double share = 0.1;
    // Of each state, and of time. An error estimate magnifies rounding some hundred times, and must stay well above it.
    constexpr double least_of_state = 1e-11;
    constexpr double of_time = 256 * epsilon;
    // More would save few steps, and a guard that reads the unknown would pay for it.
    constexpr double most_of_state = 1e-8;
    const Tolerance& asked = run_.settings.tolerance;
    const Tolerance of_states{
        share * std::min(asked.absolute, most_of_state),
        std::clamp(share * asked.relative, std::min(least_of_state, asked.relative), most_of_state)};
    const int states = run_.model.states;
    for (int i = 0; i < size(); ++i) sizes_[i] = i < states ? of_states.at(run_.y[i]) : 0;
    plain_.widen_for_unknowns(run_.here(), of_time * std::abs(run_.t), sizes_);
    for (int i = states; i < size(); ++i)
        least_sizes_[i - states] = sizes_[i] / asked.relative < infinity ? sizes_[i] / asked.relative : 0;
}

// A definition may multiply switches that the flow only adds, so all the holds count as one cluster while they are few.
// A cluster's corner S has the share Π_{k in S} λ_k Π_{k not in S} (1 - λ_k). The clusters' effects add up.
void Field::list_blend() {
    constexpr int most_blended_as_one = 4;
    const int members = groups_.member_count();
    const auto share_cluster = [&](int first, int size) {
        for (unsigned mask = 1; mask < 1U << static_cast<unsigned>(size); ++mask) {
            double weight = 1;
            for (int k = 0; k < size; ++k) {
                const Multiplier& multiplier = multipliers_[first + k];
                const double value = multiplier.is_force ? 0 : std::clamp(multiplier.value, 0.0, 1.0);
                weight *= (mask >> k & 1U) != 0 ? value : 1 - value;
            }
            if (weight > 0) shares_.push_back({{first, mask}, weight});
            shares_.front().weight -= weight;
        }
    };
    shares_.assign(1, {{0, 0}, 1});
    if (members <= most_blended_as_one) return share_cluster(0, members);
    for (const Group& group : groups_.all()) {
        int first = group.size;
        for (int m = group.monomials - 1; m >= 0; --m) {
            const int start = groups_.monomials(group)[m].first;
            if (start < first) share_cluster(group.first + start, std::exchange(first, start) - start);
        }
    }
}

Point Field::at_corner(double t, const double* y, const Share& share) {
    const double* held = table_.corner(t, y, [&](int place) { return share.raised.has(place); });
    if (run_.model.unknowns == 0) return {t, y, held};
    std::copy_n(y, size(), corner_y_.begin());
    plain_.solve(t, corner_y_.data(), held);
    return {t, corner_y_.data(), held};
}

void Field::solve_unknowns() {
    if (run_.model.unknowns == 0) return;
    if (!blends_equations()) return plain_.solve_or_fail(run_.t, run_.y.data(), run_.held.data());
    blend(run_.t, run_.y.data(), size(), blended_y_.data(),
          [&](Point at, double* out) { std::copy_n(at.y, size(), out); });
    std::copy(blended_y_.begin() + run_.model.states, blended_y_.end(), run_.y.begin() + run_.model.states);
}

void Field::fail_to_hold(const Group* group) {
    constexpr std::size_t most_named = 10;
    std::vector<std::string> names;
    const int first = group != nullptr ? group->first : 0;
    for (int k = 0; k < (group != nullptr ? group->size : groups().member_count()) && names.size() < most_named; ++k) {
        const Surface& surface = run_.surfaces[groups_.member(first + k).surface];
        names.push_back(cite(surface));
    }
    for (const Hold& hold : active_.holds())
        if (groups_.member_count() == 0 && names.size() < most_named)
            names.push_back(cite(run_.surfaces[hold.surface]));
    throw RunFailure(concat("the motion is on ", joined(names, " and "),
                            ", and Saltus found no way either to stay or to leave that agrees with the flow. Give the "
                            "switching some hysteresis, or smooth it (tanh for sign)"));
}

}  // namespace saltus::detail
