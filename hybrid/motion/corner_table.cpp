#include "hybrid/motion/corner_table.hpp"

#include <bit>

namespace saltus::detail {

CornerTable::CornerTable(Run& run, ActiveSet& active, HoldGroups& groups, PlainFlow& plain, SurfaceCalculus& calculus,
                         ImpactLaw& impact_law)
    : run_(run),
      active_(active),
      groups_(groups),
      plain_(plain),
      calculus_(calculus),
      impact_law_(impact_law),
      held_(run.held),
      base_(run.y),
      flow_(run.y),
      values_(run.surface_count()),
      kept_sides_(values_) {}

// The flow there is none that the motion could ever take, so that of the nearest true corner stands in for it.
void CornerTable::leave_empty_corner(const HoldGroups::Cluster& cluster, unsigned raised) {
    const std::uint64_t empty = groups_.member(cluster.first).empty_corners;
    if ((empty >> raised & 1U) == 0) return;
    unsigned nearest = raised;
    for (unsigned other = 0; other < 1U << static_cast<unsigned>(cluster.size); ++other)
        if ((empty >> other & 1U) == 0 &&
            (nearest == raised || std::popcount(other ^ raised) < std::popcount(nearest ^ raised)))
            nearest = other;
    for (int k = 0; k < cluster.size; ++k)
        if (const Hold& hold = groups_.member(cluster.first + k); !hold.is_contact())
            active_.impose_corner(hold, hold.blend, (nearest >> static_cast<unsigned>(k) & 1U) != 0 ? 1 : -1,
                                  held_.data());
}

void CornerTable::follow_blended(double t, const double* y) {
    bool changed = true;
    for (int round = 0; changed && round <= groups_.blended().size(); ++round) {
        run_.equations->surfaces({t, y, held_.data()}, values_.data());
        changed = false;
        for (const int j : groups_.blended())
            if (run_.surfaces[j].delay == none) changed |= follow_value(run_.surfaces[j], values_[j], held_.data());
    }
}

void CornerTable::jump_direction(const Hold& contact, double t, const double* y, double* held, double* out) {
    const auto& tests = active_.speed_tests(contact.impact);
    for (const auto [j, side] : tests) kept_sides_[j] = std::exchange(held[run_.surfaces[j].slot], side);
    impact_law_.jump_direction(contact, {t, y, held}, out);
    for (const auto [j, side] : tests) held[run_.surfaces[j].slot] = kept_sides_[j];
}

const Hold* CornerTable::contact_in(const Group& group, const Monomial& monomial) const {
    const Hold* contact = nullptr;
    monomial.for_factors([&](int k) {
        if (groups_.member(group.first + k).is_contact()) contact = &groups_.member(group.first + k);
    });
    return contact;
}

void CornerTable::fill_direction(int m, double t, const double* y) {
    double* held = corner(t, y, [&](int place) {
        const Group& group = groups_.group_at(place);
        return m < group.monomials && groups_.monomials(group)[m].has(place - group.first);
    });
    double* out = directions_.data() + static_cast<std::size_t>(m) * base_.size();
    run_.view->clear_y(out);
    bool has_flow = false;
    for (const Group& group : groups_.all()) {
        if (m >= group.monomials) continue;
        const auto monomials = groups_.monomials(group);
        const Hold* contact = contact_in(group, monomials[m]);
        if (contact != nullptr) jump_direction(*contact, t, y, held, out);
        if ((contact == nullptr || run_.model.unknowns > 0) && !std::exchange(has_flow, true))
            plain_.rates({t, y, held}, flow_.data());
        if (contact == nullptr) {
            for (const int i : groups_.driven(group)) out[i] = flow_[i] - base_[i];
        } else if (run_.model.unknowns > 0) {
            // The rates of the unknowns are affine in those of the states.
            std::copy(flow_.begin() + run_.model.states, flow_.end(), out + run_.model.states);
            add_scaled(flow_, 1, out);
            plain_.complete_rates(flow_.data());
            for (int i = run_.model.states; i < count(flow_); ++i) out[i] = flow_[i] - out[i];
        }
        for (int part = m - 1; part >= 0 && monomials[part].first == monomials[m].first; --part)
            if ((monomials[part].mask & ~monomials[m].mask) == 0 && contact_in(group, monomials[part]) == contact)
                for (const int i : groups_.driven(group)) out[i] -= direction(part)[i];
    }
}

void CornerTable::add_responses(int order, Point at, double share) {
    for (int m = -1; m < groups_.passes(); ++m) {
        const double dt = m < 0 ? 1 : 0;
        const double* dy = m < 0 ? base_.data() : direction(m);
        const bool is_exact = calculus_.slopes(order, at, dt, dy, values_.data());
        for (const Group& group : groups_.all()) {
            for (int k = 0; k < group.size && m < group.monomials; ++k) {
                const Hold& hold = groups_.member(group.first + k);
                if (hold.degree != order + 1) continue;
                const double slope = is_exact && std::isfinite(values_[hold.surface])
                                         ? values_[hold.surface]
                                         : calculus_.slope(hold.surface, order, at, dt, dy);
                (m < 0 ? constants_[group.first + k] : gains_[group.first_gain + m * group.size + k]) +=
                    share * orientation(hold) * slope;
            }
        }
    }
}

// The rate of a surface of higher degree is the same at all corners, but its slopes need not be: with the law
// sign(x + v |v| / 2) one side has none. So they are the mean over the lowest and the highest corner.
void CornerTable::tabulate(double t, const double* y) {
    groups_.update();
    const auto lowest = [](int) { return false; };
    plain_.rates({t, y, corner(t, y, lowest)}, base_.data());
    directions_.resize(std::max(directions_.size(), groups_.passes() * base_.size()));
    for (int m = 0; m < groups_.passes(); ++m) fill_direction(m, t, y);

    constants_.assign(groups_.member_count(), 0);
    gains_.assign(groups_.gain_count(), 0);
    std::array<bool, Hold::highest_degree> has_order{};
    for (int place = 0; place < groups_.member_count(); ++place) has_order[groups_.member(place).degree - 1] = true;
    for (int order = 0; order < Hold::highest_degree; ++order) {
        if (!has_order[order]) continue;
        const bool takes_mean = order > 0 && groups_.has_weights();
        add_responses(order, {t, y, corner(t, y, lowest)}, takes_mean ? 0.5 : 1);
        if (takes_mean) add_responses(order, {t, y, corner(t, y, [](int) { return true; })}, 0.5);
    }
}

void CornerTable::derivatives(int order, double t, const double* y, double* out) {
    const auto at_corner = [&](bool raised, double* values) {
        const Point at{t, y, corner(t, y, [=](int) { return raised; })};
        if (order == 0) return run_.equations->surfaces(at, values);
        plain_.rates(at, flow_.data());
        run_.equations->slopes(at, 1, flow_.data(), values);
    };
    at_corner(false, out);
    if (order == 0 || !groups_.has_weights()) return;
    at_corner(true, values_.data());
    for (int place = 0; place < groups_.member_count(); ++place) {
        const int j = groups_.member(place).surface;
        out[j] = 0.5 * (out[j] + values_[j]);
    }
}

double CornerTable::second_derivative(const Hold& hold, double t, const double* y) {
    const auto at_corner = [&](bool raised) {
        return calculus_.derivative(hold.surface, 2, {t, y, corner(t, y, [=](int) { return raised; })});
    };
    return 0.5 * (at_corner(false) + at_corner(true));
}

}  // namespace saltus::detail
