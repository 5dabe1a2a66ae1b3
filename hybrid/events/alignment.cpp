#include "hybrid/events/alignment.hpp"

namespace saltus::detail {

namespace {

/// Slopes from differences are good to about 1e-10, and those at a projected state to its tolerance.
constexpr double same_ratio = 1e-6;

/// The sign of the one ratio of `other` to `own`, if there is one. It is 0 if `other` is zero throughout.
template <class Own, class Other>
std::optional<int> common_ratio(int patterns, Own own, Other other) {
    const double first = other(0) / own(0);
    for (int pattern = 0; pattern < patterns; ++pattern)
        if (!(std::abs(other(pattern) / own(pattern) - first) <= same_ratio * std::abs(first))) return {};
    return sign_of(first);
}

}  // namespace

Alignment::Alignment(Run& run, Field& field, ActiveSet& active, Boundary& boundary)
    : run_(run),
      field_(field),
      active_(active),
      boundary_(boundary),
      weights_(run.y.size(), 1),
      unit_(run.y.size()),
      direction_(run.y),
      jump_(run.y),
      held_(run.held),
      values_(run.surface_count()) {
    slopes_.fill(values_);
    other_slopes_.fill(values_);
}

// With a contact, the directions leave its rate alone: in contact, u + v and u - v are one surface.
void Alignment::measure(const double* held, const Hold* contact, Slopes& slopes) {
    const Point at{run_.t, run_.y.data(), held};
    if (contact != nullptr) field_.impact_law().jump_direction(*contact, at, jump_.data(), /*by_value=*/true);
    for (int pattern = 0; pattern < patterns; ++pattern) {
        for (const int i : run_.view->states) direction_[i] = weights_[i] * scatter(i, pattern);
        const double dt = time_weight_ * scatter(-1, pattern);
        if (contact != nullptr) {
            const double change =
                contact->outward * field_.calculus().slope(contact->surface, 1, at, dt, direction_.data());
            for (const int i : run_.transitions[contact->impact].written) direction_[i] -= change * jump_[i];
        }
        run_.equations->slopes(at, dt, direction_.data(), slopes[pattern].data());
    }
}

// A state in small units has so steep a slope that it hides the others. So a likeness is checked again, along
// directions in which no state changes either surface by more than 1.
std::optional<int> Alignment::sign_of_ratio(int one, int other, const Slopes& slopes, const double* held,
                                            const Hold* contact) {
    const auto compare = [&](const Slopes& known) {
        return common_ratio(
            patterns, [&](int k) { return known[k][one]; }, [&](int k) { return known[k][other]; });
    };
    if (!compare(slopes)) return {};
    const auto weight_along = [&](double dt, double size) {
        run_.equations->slopes({run_.t, run_.y.data(), held}, dt, unit_.data(), values_.data());
        return size / std::max({1.0, size * std::abs(values_[one]), size * std::abs(values_[other])});
    };
    const auto for_states = [&](auto visit) {
        for (const int j : {one, other}) run_.model.dependencies.surfaces.for_states(j, visit);
    };
    time_weight_ = weight_along(1, 1);
    for_states([&](int i) {
        unit_[i] = 1;
        weights_[i] = weight_along(0, std::max(1.0, std::abs(run_.y[i])));
        unit_[i] = 0;
    });
    measure(held, contact, other_slopes_);
    time_weight_ = 1;
    for_states([&](int i) { weights_[i] = 1; });
    return compare(other_slopes_);
}

const Alignment::Slopes& Alignment::plain_slopes() {
    if (std::exchange(surfaces_measured_, run_.view->surfaces.size()) != surfaces_measured_)
        measure(run_.held.data(), nullptr, slopes_);
    return slopes_;
}

std::optional<int> Alignment::side_under(int surface, const Hold& hold, int side, const Hold* contact) {
    const bool is_nested = run_.surfaces[surface].depth > 0;
    const Slopes* slopes = &other_slopes_;
    if (is_nested || contact != nullptr) {
        run_.view->copy_held(run_.held.data(), held_);
        active_.impose(hold, side, held_.data());
        run_.equations->surfaces({run_.t, run_.y.data(), held_.data()}, values_.data());
        const double jump = std::abs(values_[surface] - boundary_.value(surface));
        if (!(jump <= boundary_.doubt(surface, Precision::narrow) + 2 * std::abs(boundary_.value(surface)) +
                          2 * std::abs(boundary_.value(hold.surface))))
            return {};
        measure(held_.data(), contact, other_slopes_);
    } else {
        slopes = &plain_slopes();
    }
    const auto ratio =
        sign_of_ratio(hold.surface, surface, *slopes, slopes == &slopes_ ? run_.held.data() : held_.data(), contact);
    return ratio ? std::optional(*ratio * side) : std::nullopt;
}

const Hold* Alignment::contact_steered_by(int one, int other) {
    const Hold* found = nullptr;
    run_.model.dependencies.transitions.for_readers(run_.model.input_of_slot(run_.surfaces[one].slot), [&](int i) {
        const Transition& transition = run_.transitions[i];
        if (!contains(transition.corners, one) || !contains(transition.corners, other)) return;
        for (const int j : transition.surfaces)
            if (active_.leads(j) && active_.owner(j)->impact == i) found = active_.owner(j);
    });
    return found;
}

bool Alignment::try_tie(int surface, const Hold& hold) {
    const Surface& info = run_.surfaces[surface];
    if (info.depth < run_.surfaces[hold.surface].depth && run_.equations->reads(hold.surface, info.slot)) return false;
    const Hold* contact = hold.is_contact() ? nullptr : contact_steered_by(surface, hold.surface);
    const std::optional<int> below = side_under(surface, hold, -1, contact);
    const std::optional<int> above = below ? side_under(surface, hold, 1, contact) : below;
    if (!above || (*below == 0 && *above == 0)) return false;
    active_.tie(surface, hold.surface, {*below, *above});
    return true;
}

bool Alignment::coincide(int one, int other) {
    const Slopes& slopes = plain_slopes();
    if (sign_of_ratio(one, other, slopes, run_.held.data(), nullptr).value_or(0) == 0) return false;
    const double expected = boundary_.value(one) * slopes[0][other] / slopes[0][one];
    constexpr double curvature = 1e-3;
    return std::abs(boundary_.value(other) - expected) <= 2 * boundary_.doubt(other) + curvature * std::abs(expected);
}

void Alignment::find_speed_tests(const Hold& contact) {
    const Transition& impact = run_.transitions[contact.impact];
    active_.forget_speed_tests(contact.impact);
    run_.seeing_transition(contact.impact);
    run_.view->copy_held(run_.held.data(), held_);
    const Point at{run_.t, run_.y.data(), held_.data()};
    for (const std::vector<int>* list : {&impact.surfaces, &impact.corners}) {
        for (const int j : *list) {
            if (j == contact.surface || !run_.surfaces[j].moves || run_.surfaces[j].kind != Surface::Kind::comparison ||
                !boundary_.is_zero(j, Precision::narrow))
                continue;
            std::array<std::array<double, 2>, patterns> slopes{};
            run_.view->clear_y(direction_.data());
            for (int pattern = 0; pattern < patterns; ++pattern) {
                for (const int i : impact.written) direction_[i] = scatter(i, pattern);
                slopes[pattern] = {field_.calculus().slope(contact.surface, 1, at, 0, direction_.data()),
                                   field_.calculus().slope(j, 0, at, 0, direction_.data())};
            }
            const int ratio = common_ratio(
                                  patterns, [&](int k) { return slopes[k][0]; }, [&](int k) { return slopes[k][1]; })
                                  .value_or(0);
            if (ratio == 0) continue;
            active_.set_speed_test(contact.impact, j, -ratio * contact.outward);
            held_[run_.surfaces[j].slot] = -ratio * contact.outward;
        }
    }
}

}  // namespace saltus::detail
