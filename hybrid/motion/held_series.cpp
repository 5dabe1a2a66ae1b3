#include "hybrid/motion/held_series.hpp"

namespace saltus::detail {

namespace {

/// A group costs the fourth power of its size to open, and each weight in it takes a layer of the flows.
constexpr int largest_group = 16;

}  // namespace

HeldSeries::HeldSeries(Run& run, const ActiveSet& active)
    : run_(run),
      active_(active),
      equations_(*run.local),
      order_(run.settings.series_order),
      first_member_(run.surfaces.size(), none),
      next_member_(first_member_),
      first_driven_(first_member_),
      next_driven_(run.y.size(), none),
      driver_(next_driven_),
      opened_(run.surface_count()),
      rates_(run.y.size()),
      sizes_(rates_) {}

bool HeldSeries::has_series(const HoldGroups& groups, const HoldGroups::Group& group) {
    if (group.size > largest_group || group.monomials != group.size || group.driven == 0) return false;
    for (int place = group.first; place < group.first + group.size; ++place) {
        const Hold& hold = groups.member(place);
        if (hold.degree > 2 || hold.bound != Bound::free || hold.partner != none ||
            equations_.gradient(hold.surface, hold.degree).expansions == nullptr ||
            (hold.is_contact() && equations_.impulse(hold.impact, hold.surface).expansions == nullptr))
            return false;
    }
    return true;
}

void HeldSeries::forget(int label) {
    for_driven(label, [this](int i) { driver_[i] = none; });
    for_members(label, [this](int j) { first_member_[j] = none; });
}

bool HeldSeries::adopt(const HoldGroups& groups, std::span<const int> states) {
    for (const int i : states)
        if (driver_[i] != none) forget(driver_[i]);
    if (!groups.blended().empty()) return false;
    for (const HoldGroups::Group& group : groups.all()) {
        if (!has_series(groups, group)) return false;
        const int label = groups.member(group.first).surface;
        for (int place = group.first + group.size - 1, next = none; place >= group.first; --place) {
            const int j = groups.member(place).surface;
            first_member_[j] = label;
            next_member_[j] = std::exchange(next, j);
        }
        first_driven_[label] = none;
        for (const int i : groups.driven(group)) {
            driver_[i] = label;
            next_driven_[i] = std::exchange(first_driven_[label], i);
        }
    }
    return true;
}

void HeldSeries::begin(double unit) {
    unit_ = unit;
    opened_.clear();
    groups_.clear();
    members_.clear();
    terms_.clear();
    pool_.clear();
}

int HeldSeries::take_from_pool(int size) {
    pool_.resize(pool_.size() + size);
    return count(pool_) - size;
}

void HeldSeries::keep_slot(int slot) { kept_slots_.emplace_back(slot, run_.held[slot]); }

void HeldSeries::restore_slots(std::size_t how_many) {
    for (; how_many > 0; --how_many, kept_slots_.pop_back())
        run_.held[kept_slots_.back().first] = kept_slots_.back().second;
}

// The run's own sides serve, until they are restored.
void HeldSeries::lower_weights(int label) {
    for_members(label, [this](int surface) {
        const Hold& hold = *active_.owner(surface);
        if (hold.is_contact()) return;
        active_.for_surfaces(hold, [this](int j) { keep_slot(run_.surfaces[j].slot); });
        if (hold.joins_modes()) keep_slot(run_.model.automata[active_.automaton_of(hold)].slot);
        active_.impose_corner(hold, hold.blend, -1, run_.held.data());
    });
}

// The flow must press on a contact, and toward a sliding surface from both sides.
bool HeldSeries::lasts(int surface, Point centre, Radii box) {
    if (first_member_[surface] != surface || next_member_[surface] != none) return false;
    const Hold& hold = *active_.owner(surface);
    const auto heads_to = [&](int side) {
        const auto [value, radius] = equations_.bound_derivative(surface, hold.degree, centre, box);
        return side * value > radius;
    };
    if (hold.is_contact()) return heads_to(-hold.outward);
    lower_weights(surface);
    const bool rises_from_below = heads_to(1);
    active_.impose_corner(hold, hold.blend, 1, run_.held.data());
    const bool falls_from_above = heads_to(-1);
    restore_slots(kept_slots_.size());
    return rises_from_below && falls_from_above;
}

void HeldSeries::open_member(const Hold& hold, int layer, Point at) {
    const auto add = [&](Expansions& expansions, int entry, int state) {
        expansions.open(entry, at);
        terms_.push_back({state, entry, take_from_pool(order_)});
    };
    const SparseExpansion gradient = equations_.gradient(hold.surface, hold.degree);
    Member member{.gradient = gradient.expansions, .is_weight = !hold.is_contact(), .first_slope = count(terms_)};
    for (int k = 0; k <= count(gradient.states); ++k)
        add(*member.gradient, gradient.first + k, k < count(gradient.states) ? gradient.states[k] : none);
    member.first_part = count(terms_);
    if (member.is_weight) {
        member.direction = &equations_.flows(layer);
        active_.impose_corner(hold, hold.blend, 1, run_.held.data());
        for_driven(hold.surface, [&](int i) { add(*member.direction, i, i); });
        active_.impose_corner(hold, hold.blend, -1, run_.held.data());
    } else {
        const SparseExpansion impulse = equations_.impulse(hold.impact, hold.surface);
        member.direction = impulse.expansions;
        const auto& tests = active_.speed_tests(hold.impact);
        for (const auto [j, side] : tests) {
            keep_slot(run_.surfaces[j].slot);
            run_.held[run_.surfaces[j].slot] = side;
        }
        for (int k = 0; k < count(impulse.states); ++k) add(*member.direction, impulse.first + k, impulse.states[k]);
        restore_slots(tests.size());
    }
    member.end = count(terms_);
    member.multiplier = take_from_pool(order_);
    members_.push_back(member);
}

void HeldSeries::open(int surface, Point at) {
    Group group{.label = first_member_[surface], .first = count(members_)};
    opened_.add(group.label);
    lower_weights(group.label);
    for_driven(group.label, [&](int i) { equations_.flows().open(i, at); });
    int layer = 0;
    for_members(group.label, [&](int j) {
        const Hold& hold = *active_.owner(j);
        open_member(hold, hold.is_contact() ? 0 : ++layer, at);
        ++group.size;
    });
    restore_slots(kept_slots_.size());
    group.inverse = take_from_pool(group.size * group.size);
    groups_.push_back(group);
}

std::span<const HeldSeries::Term> HeldSeries::slopes(const Member& member) const {
    return std::span(terms_).subspan(member.first_slope, member.first_part - member.first_slope);
}

std::span<const HeldSeries::Term> HeldSeries::parts(const Member& member) const {
    return std::span(terms_).subspan(member.first_part, member.end - member.first_part);
}

void HeldSeries::invert_gains(const Group& group) {
    const auto gain = [&](int j, int h) {
        double sum = 0;
        for (const Term& slope : slopes(members_[group.first + j]))
            for (const Term& part : parts(members_[group.first + h]))
                if (slope.state == part.state) sum += pool_[slope.row] * pool_[part.row];
        return sum;
    };
    if (group.size == 1) {
        pool_[group.inverse] = 1 / gain(0, 0);
        return;
    }
    for (int column = 0; column < group.size; ++column) {
        solver_.reset(group.size);
        for (int j = 0; j < group.size; ++j)
            for (int h = 0; h < group.size; ++h) solver_.row(j)[h] = gain(j, h);
        solver_.right(column) = 1;
        solver_.solve();
        for (int h = 0; h < group.size; ++h) pool_[group.inverse + h * group.size + column] = solver_.solution(h);
    }
}

// Coefficient k of a member's equation, with `rates_` for that of the driven flows.
double HeldSeries::residual(const Member& member, int label, int k) {
    double sum = 0;
    for (const Term& slope : slopes(member)) {
        const double* gradient = &pool_[slope.row];
        if (slope.state == none) return sum + gradient[k];
        const double* series = equations_.row(slope.state);
        const bool is_driven = driver_[slope.state] == label;
        double in_units = 0;
        for (int m = 0; m < (is_driven ? k : k + 1); ++m) in_units += gradient[k - m] * ((m + 1) * series[m + 1]);
        sum += in_units / unit_ + (is_driven ? gradient[0] * rates_[slope.state] : 0);
    }
    return sum;
}

void HeldSeries::add_order(Group& group) {
    const int k = group.known++;
    const std::span<const Member> members = std::span(members_).subspan(group.first, group.size);
    const auto add = [this](int i, double term) {
        rates_[i] += term;
        sizes_[i] += std::abs(term);
    };
    for_driven(group.label, [&](int i) { sizes_[i] = std::abs(rates_[i] = equations_.flows().coefficient(i, k)); });
    for (const Member& member : members) {
        for (const Term& slope : slopes(member)) pool_[slope.row + k] = member.gradient->coefficient(slope.entry, k);
        for (const Term& part : parts(member))
            pool_[part.row + k] =
                member.direction->coefficient(part.entry, k) - (member.is_weight ? rates_[part.state] : 0);
    }
    if (k == 0) invert_gains(group);
    for (const Member& member : members)
        for (const Term& part : parts(member))
            for (int m = 0; m < k; ++m) add(part.state, pool_[member.multiplier + m] * pool_[part.row + k - m]);
    double largest = 0;  // of the multipliers, whose rounding errors reach one another
    for (int j = 0; j < group.size; ++j) {
        const double excess = residual(members[j], group.label, k);
        for (int h = 0; h < group.size; ++h) {
            const double share = pool_[group.inverse + h * group.size + j] * excess;
            pool_[members[h].multiplier + k] -= share;
            largest = std::max(largest, std::abs(share));
        }
    }
    for (const Member& member : members) {
        for (const Term& part : parts(member)) {
            rates_[part.state] += pool_[member.multiplier + k] * pool_[part.row];
            sizes_[part.state] += largest * std::abs(pool_[part.row]);
        }
    }
    // As in Field::rates, what is held stays exactly where it is.
    for_driven(group.label, [&](int i) {
        if (std::abs(rates_[i]) <= 8 * epsilon * group.size * sizes_[i]) rates_[i] = 0;
    });
}

}  // namespace saltus::detail
