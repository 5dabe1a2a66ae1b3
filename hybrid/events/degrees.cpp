#include "hybrid/events/degrees.hpp"

#include <bit>

namespace saltus::detail {

namespace {

/// A gain that the narrow box changes by more than this share of itself is zero for all that is known.
constexpr double steady_gain = 0.25;

}  // namespace

Degrees::Degrees(Run& run, Field& field, ActiveSet& active, Boundary& boundary)
    : run_(run),
      field_(field),
      active_(active),
      boundary_(boundary),
      clusters_(run, field, active),
      rows_(run.surface_count()),
      rate_doubts_(run.surface_count()),
      probe_(run.y) {}

Degrees::Row Degrees::row_of(int surface) {
    const HoldGroups& groups = field_.groups();
    const HoldGroups::Group& group = groups.group_at(groups.place_of(surface));
    const int k = groups.place_of(surface) - group.first;
    const MultilinearMap equations = field_.table().equations(group);
    Row row{equations.constant[k], 0};
    for (int m = 0; m < group.monomials; ++m) row.gains += std::abs(equations.gains[m * group.size + k]);
    return row;
}

// Returns whether any degree changed.
bool Degrees::raise_degrees(const IndexSet& open, std::vector<Candidate>& trials) {
    const Radii box = boundary_.box(Precision::narrow);
    for (const int i : run_.view->states) probe_[i] = run_.y[i] + 2 * scatter(i, 0) * box.y[i];
    for (const int point : {1, 0}) {
        field_.tabulate(run_.t + point * box.t, point == 1 ? probe_.data() : run_.y.data());
        for (const int j : open)
            if (trials[j].is_unsure) rows_[j][point] = row_of(j);
    }
    bool changed = false;
    for (const int j : open) {
        Candidate& trial = trials[j];
        if (!trial.is_unsure) continue;
        Hold& hold = *active_.owner(j);
        const auto [here, beside] = rows_[j];
        if (here.gains > negligible_gain * std::abs(here.constant) &&
            std::abs(beside.gains - here.gains) < steady_gain * here.gains) {
            trial.is_unsure = false;
            continue;
        }
        changed = true;
        const double doubt = hold.degree == 1 ? rate_doubts_[j] : 2 * std::abs(beside.constant - here.constant);
        const bool is_moving = std::abs(here.constant) > doubt + 2 * here.gains;
        if (!is_moving && std::isfinite(here.constant) && hold.degree < Hold::highest_degree) {
            ++hold.degree;
            continue;
        }
        // Another hold may yet change a derivative above the first, so only the rate settles the side here.
        trial.verdict = is_moving && hold.degree == 1 ? Candidate::Verdict::leaves : Candidate::Verdict::unclear;
        trial.leaving = {-sign_of(here.constant), 1};
        if (trial.verdict == Candidate::Verdict::leaves) active_.impose(hold, trial.leaving.sign, run_.held.data());
        trial.is_unsure = false;
        hold.degree = 0;
        // The rows of the surfaces that read its side were made with a branch that is now ruled out.
        if (run_.surfaces[j].nested) break;
    }
    return changed;
}

// A weight that changes no equation is not needed to hold anything, and the branch for zero says what it is.
bool Degrees::drop_useless(const IndexSet& open, std::vector<Candidate>& trials, bool tries_repelling) {
    const HoldGroups& groups = field_.groups();
    bool changed = false;
    for (const int j : open) {
        Hold& hold = *active_.owner(j);
        if (!hold.acts() || hold.is_contact()) continue;
        const HoldGroups::Group& group = groups.group_at(groups.place_of(j));
        const int own = groups.place_of(j) - group.first;
        const MultilinearMap equations = field_.table().equations(group);
        bool has_effect = false;
        double own_gain = 0;
        for (int m = 0; m < group.monomials; ++m) {
            if (!equations.monomials[m].has(own)) continue;
            own_gain +=
                std::ldexp(equations.gains[m * group.size + own], 1 - std::popcount(equations.monomials[m].mask));
            for (int k = 0; k < group.size && !has_effect; ++k) {
                const double gain = std::abs(equations.gains[m * group.size + k]);
                has_effect = gain > 0 && gain > negligible_gain * row_of(groups.member(group.first + k).surface).gains;
            }
        }
        const bool repels =
            own_gain < -negligible_gain * row_of(j).gains && !tries_repelling && !trials[j].before.acts();
        if (has_effect && !repels) continue;
        trials[j].verdict = Candidate::Verdict::unclear;
        hold.degree = 0;
        changed = true;
    }
    return changed;
}

void Degrees::assign(const IndexSet& open, std::vector<Candidate>& trials, bool tries_repelling) {
    for (const int j : open)
        if (trials[j].may_act && !active_.owner(j)->is_contact())
            rate_doubts_[j] = std::max(boundary_.rate_doubt(j, Precision::narrow), trials[j].blur);
    for (const int j : open) {
        Candidate& trial = trials[j];
        Hold& hold = *active_.owner(j);
        if (trial.is_final && trial.verdict != Candidate::Verdict::acts) continue;
        trial.verdict = trial.may_act ? Candidate::Verdict::acts : Candidate::Verdict::unclear;
        trial.is_unsure = trial.may_act && !hold.is_contact();
        hold.degree = hold.is_contact() ? 2 : (trial.may_act ? 1 : 0);
        hold.bound = trial.start;
    }
    for (bool changed = true; changed;) {
        active_.changed();
        if (!field_.has_multipliers()) return;
        clusters_.find(open);
        if (std::ranges::any_of(open, [&](int j) { return trials[j].is_unsure; }))
            changed = raise_degrees(open, trials);
        else {
            field_.tabulate(run_.t, run_.y.data());
            changed = false;
        }
        changed = changed || drop_useless(open, trials, tries_repelling);
    }
}

}  // namespace saltus::detail
