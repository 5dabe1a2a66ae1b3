#include "hybrid/events/switching.hpp"

#include <bit>

namespace saltus::detail {

namespace {

using Verdict = Candidate::Verdict;

}  // namespace

Switching::Switching(Run& run, Field& field, ActiveSet& active, Boundary& boundary, Scope& scope, Sides& sides)
    : run_(run),
      field_(field),
      active_(active),
      boundary_(boundary),
      scope_(scope),
      sides_(sides),
      degrees_(run, field, active, boundary),
      trials_(run.surface_count()),
      forced_(run.surface_count()),
      forced_to_(run.surface_count()),
      groups_seen_(run.surface_count()),
      doubts_(run.surface_count()) {}

void Switching::note_margin(const Hold& hold) {
    if (!field_.find_multipliers(run_.t, run_.y.data())) return;
    const Multiplier& multiplier = field_.multiplier(hold.surface);
    const bool is_upper = !hold.is_contact() && multiplier.value > multiplier.centre();
    const double inside = is_upper ? 1 - multiplier.value : multiplier.value;
    // Otherwise it ran out because equations that repeated one another no longer agree.
    const bool is_at_bound = hold.is_contact() ? multiplier.is_at_rest() : inside <= near_its_bound;
    if (!is_at_bound) return;
    forced_.add(hold.surface);
    forced_to_[hold.surface] = hold.bound != Bound::free ? Bound::free : (is_upper ? Bound::upper : Bound::lower);
}

void Switching::forget_margins() { forced_.clear(); }

// With one kind of comparison alone, zero belongs to one of the two sides.
bool Switching::has_branch_for_zero(const Hold& hold) const {
    if (hold.is_contact() || hold.joins_modes()) return false;
    bool has_one = std::popcount(static_cast<unsigned>(run_.surfaces[hold.surface].jumps)) > 1;
    active_.for_surfaces(hold, [&](int j) {
        has_one |= j != hold.surface && run_.surfaces[j].jumps != 0 && (scope_[j].role & Role::steers) != 0;
    });
    return has_one;
}

Blend Switching::after_zero(const Hold& hold) const {
    return !hold.is_contact() && active_.tests_equality(hold) ? Blend::while_equal : Blend::sides;
}

void Switching::begin_trial(Hold& hold) {
    const int side = run_.side(hold.surface);
    Candidate& trial = trials_[hold.surface];
    trial = {.leaving = {},
             .before = hold,
             .side_before = side,
             .blur = scope_.include(hold.surface).arrival_blur,
             .start = hold.bound,
             .may_act = hold.is_contact() || hold.joins_modes(),
             .is_forced = forced_.has(hold.surface)};
    active_.for_surfaces(hold, [&](int j) {
        trial.may_act |= run_.surfaces[j].jumps != 0 || run_.surfaces[j].bends_impulse;
        scope_.include(j);
    });
    if (trial.is_forced) trial.start = forced_to_[hold.surface];
    else hold.blend = has_branch_for_zero(hold) ? Blend::on_zero : after_zero(hold);
    if (!trial.is_forced && !hold.acts())
        trial.start = hold.is_on_zero() || side == 0 || hold.is_contact() ? Bound::free
                                                                          : (side > 0 ? Bound::upper : Bound::lower);
    if (!trial.is_forced && hold.blend != trial.before.blend) trial.start = Bound::free;
}

// Returns whether that opened more holds.
bool Switching::open_groups(IndexSet& open) {
    const HoldGroups& groups = field_.groups();
    const int were_open = open.size();
    groups_seen_.clear();
    for (int position = 0; position < open.size(); ++position) {
        if (!active_.owner(open[position])->acts()) continue;
        const HoldGroups::Group& group = groups.group_at(groups.place_of(open[position]));
        if (!groups_seen_.add(group.first)) continue;
        for (int place = group.first; place < group.first + group.size; ++place)
            if (open.add(groups.member(place).surface)) begin_trial(groups.member(place));
    }
    return open.size() > were_open;
}

// A blend has the rounding error of its faster side, which no shorter step can cure.
void Switching::check_rounding(const Hold& hold, const Multiplier& multiplier) {
    // In tolerances, over the whole run. It leaves out the motion's own size, which may be zero just now.
    constexpr double most_error = 1e4;
    const Settings& settings = run_.settings;
    if (has_warned_ || !run_.on_notice ||
        epsilon * multiplier.gain * settings.span <=
            most_error * std::max(settings.tolerance.relative, boundary_.doubt(hold.surface, Precision::tolerance)))
        return;
    has_warned_ = true;
    run_.on_notice(
        Notice::warning,
        concat("at t = ", rounded(settings.shown(run_.t)), " the motion slides on ", cite(run_.surfaces[hold.surface]),
               ", whose two sides differ in rate by ", rounded(multiplier.gain, 3),
               ". Rounding then spoils their blend, and may hide its end. Use smaller rates"));
}

void Switching::judge(Hold& hold, const Multiplier& multiplier, bool is_alone) {
    Candidate& trial = trials_[hold.surface];
    hold.bound = multiplier.bound;
    if (hold.bound == Bound::free) {
        const double inside = std::min(multiplier.value, 1 - multiplier.value);
        // Beside a side that is far faster, a weight cannot show whether the slow one still pushes.
        // In a group the weight may be at its bound for the others' sake, and the slide goes on.
        const bool is_unsure = trial.before.acts() ? is_alone && inside <= 0 : inside <= multiplier.play();
        if (is_unsure && !hold.is_contact() && !trial.is_final && !hold.joins_modes()) trial.verdict = Verdict::tie;
        if (!hold.is_contact() && hold.degree == 1) check_rounding(hold, multiplier);
    } else if (!multiplier.is_at_rest()) {
        trial.verdict = Verdict::leaves;
        trial.leaving = {hold.side_at(hold.bound), hold.degree};
    } else if (multiplier.is_implied) {
        return;
    } else if (trial.is_forced) {
        trial.verdict = Verdict::leaves;
        trial.leaving = {hold.side_at(hold.bound), hold.degree + 1};
    } else if (hold.is_contact() || trial.is_final) {
        hold.bound = Bound::free;
    } else {
        trial.verdict = Verdict::tie;
    }
}

void Switching::solve_group(const HoldGroups::Group& group) {
    const HoldGroups& groups = field_.groups();
    const MultilinearMap equations = field_.table().equations(group);
    const std::span<Multiplier> multipliers = field_.multipliers(group);
    bool has_forced = false;
    for (int k = 0; k < group.size; ++k) {
        const Hold& hold = groups.member(group.first + k);
        multipliers[k].doubt = hold.degree == 1 ? doubts_[hold.surface] : 0;
        has_forced |= trials_[hold.surface].is_forced;
    }
    // The locator and the projection leave a margin a little to either side of zero. An equation that repeats the
    // located one is off by as much.
    if (has_forced && field_.solver().solve_free(equations, multipliers)) {
        const auto points_back = [](const Multiplier& multiplier) {
            return multiplier.bound != Bound::free && (multiplier.residual > 0) != (multiplier.bound == Bound::lower);
        };
        double play = 0;
        for (int k = 0; k < group.size; ++k) {
            Multiplier& multiplier = multipliers[k];
            if (!trials_[groups.member(group.first + k).surface].is_forced || multiplier.bound == Bound::free) continue;
            if (points_back(multiplier) &&
                (multiplier.is_force || std::abs(multiplier.residual) <= near_its_bound * multiplier.gain))
                multiplier.doubt += 2 * std::abs(multiplier.residual);
            if (!multiplier.is_force) play = std::max(play, multiplier.play());
        }
        for (Multiplier& multiplier : multipliers)
            if (!multiplier.is_force) multiplier.doubt = std::max(multiplier.doubt, play * multiplier.gain);
    }
    if (!field_.solver().solve(equations, multipliers)) field_.fail_to_hold(&group);
    for (int k = 0; k < group.size; ++k) judge(groups.member(group.first + k), multipliers[k], group.size == 1);
}

void Switching::demote(Hold& hold) {
    Candidate& trial = trials_[hold.surface];
    hold.blend = hold.is_on_zero() ? after_zero(hold) : Blend::sides;
    trial.is_final = false;
    if (!trial.is_forced) trial.start = trial.leaving.sign > 0 ? Bound::upper : Bound::lower;
}

// One at a time, since the others may stay once the first has let go.
bool Switching::demote_one(const IndexSet& open) {
    Hold* first = nullptr;
    for (const int j : open) {
        Hold& hold = *active_.owner(j);
        if (hold.blend != Blend::sides && trials_[j].verdict == Verdict::leaves && !trials_[j].is_final &&
            (first == nullptr || trials_[j].is_forced))
            first = &hold;
    }
    if (first != nullptr) demote(*first);
    return first != nullptr;
}

Direction Switching::direction_on(const Hold& hold, int side) {
    active_.impose(hold, side, run_.held.data());
    field_.solve_unknowns();
    boundary_.flow_changed();
    // A branch such as x / sqrt(x) has no value on the surface, and so cannot take back a motion that has left it.
    const SurfaceRecord& record = scope_[hold.surface];
    if (record.is_located && side == record.side_on_arrival && std::isnan(boundary_.rate(hold.surface))) return {};
    return sides_.direction(hold.surface);
}

// Returns whether the problem must be solved again.
bool Switching::decide_by_direction(Hold& hold, bool is_alone) {
    Candidate& trial = trials_[hold.surface];
    const int side_now = run_.side(hold.surface);
    const auto leave = [&](Direction direction) {
        trial.verdict = Verdict::leaves;
        trial.leaving = direction;
        trial.is_final = trial.may_act;
        if (run_.side(hold.surface) != direction.sign) direction_on(hold, direction.sign);
        return trial.may_act && direction.sign != side_now && (!is_alone || field_.has_multipliers());
    };
    if (!trial.may_act)
        if (const Direction now = sides_.direction(hold.surface);
            now.order == 1 && side_now != 0 && now.sign == side_now)
            return leave(now);
    const bool is_tie = trial.verdict == Verdict::tie;
    if (hold.blend == Blend::while_equal && !is_tie) {
        hold.blend = Blend::sides;
        return true;
    }
    const auto stay = [&] {
        trial.verdict = Verdict::acts;
        trial.start = Bound::free;
        return trial.is_final = true;
    };
    const Direction up = direction_on(hold, 1);
    const Direction down = direction_on(hold, -1);
    const Direction on_zero = hold.joins_modes() ? Direction{trial.side_before, 0} : direction_on(hold, 0);
    if (hold.is_on_zero() && on_zero.sign != 0) {
        if (is_tie) return stay();
        trial.leaving = on_zero;
        demote(hold);
        return true;
    }
    if (hold.is_on_zero()) {
        scope_[hold.surface].sticks =
            (up.sign < 0 && up.order == 1 && down.sign != 0) || (down.sign > 0 && down.order == 1 && up.sign != 0);
        return leave({});
    }
    // Both sides lead away. It leaves on the side that it has, or where the flow on the surface itself points.
    if (up.sign > 0 && down.sign < 0) {
        const int side = trial.side_before != 0 ? trial.side_before : on_zero.sign;
        return leave(side > 0 ? up : (side < 0 ? down : Direction{}));
    }
    if (up.sign > 0) return leave(up);
    if (down.sign < 0) return leave(down);
    const bool both_push = up.sign != 0 && down.sign != 0;
    if (is_tie && (both_push || hold.joins_modes())) return stay();
    // It rests on one side at least. If the flow for zero would push it off, it keeps that side instead.
    return leave(on_zero.sign == 0 || both_push ? Direction{} : Direction{up.sign == 0 ? 1 : -1, 0});
}

bool Switching::decide_by_direction(const IndexSet& open) {
    for (const int j : open) {
        const Verdict verdict = trials_[j].verdict;
        if ((verdict == Verdict::tie || verdict == Verdict::unclear) &&
            decide_by_direction(*active_.owner(j), open.size() == 1))
            return true;
    }
    return false;
}

// A direction was found while others were still on trial, and may have changed with them.
bool Switching::revoke_one(const IndexSet& open) {
    for (const int j : open) {
        Candidate& trial = trials_[j];
        if (trial.verdict != Verdict::leaves || !trial.is_final) continue;
        const double rate = boundary_.rate(j);
        if (sign_of(rate) == trial.leaving.sign || !(std::abs(rate) > boundary_.rate_doubt(j, Precision::narrow)))
            continue;
        trial.leaving = {sign_of(rate), 1};
        demote(*active_.owner(j));
        return true;
    }
    return false;
}

void Switching::solve(IndexSet& open, bool captures) {
    for (const int j : open) begin_trial(*active_.owner(j));
    // A hold asks for another round when it is demoted, when it becomes final, and when that is revoked.
    constexpr int rounds_each = 8;
    for (int round = 0; round <= rounds_each * open.size(); ++round) {
        do {
            for (const int j : open)
                if (trials_[j].may_act && !active_.owner(j)->is_contact())
                    doubts_[j] = boundary_.rate_doubt(j, Precision::instant);
            degrees_.assign(open, trials_, captures);
        } while (open_groups(open));
        for (const int first : groups_seen_) solve_group(field_.groups().group_at(first));
        for (const int j : open) {
            Hold& hold = *active_.owner(j);
            const Candidate& trial = trials_[j];
            if (trial.verdict == Verdict::acts) active_.impose(hold, 0, run_.held.data());
            if (trial.verdict == Verdict::leaves) active_.impose(hold, trial.leaving.sign, run_.held.data());
            if (trial.verdict == Verdict::tie && hold.bound != Bound::free)
                active_.impose(hold, hold.side_at(hold.bound), run_.held.data());
            if (trial.verdict != Verdict::acts) hold.degree = 0;
        }
        active_.changed();
        field_.solve_unknowns();
        boundary_.flow_changed();
        if (!demote_one(open) && !decide_by_direction(open) && (open.size() == 1 || !revoke_one(open))) return;
    }
    field_.fail_to_hold();
}

}  // namespace saltus::detail
