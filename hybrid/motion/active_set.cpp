#include "hybrid/motion/active_set.hpp"

namespace saltus::detail {

void Hold::check(const Structure& model) const {
    const auto is_surface = [&](int j) { return j >= 0 && j < count(model.surfaces); };
    const auto is_guarded = [&](int i) {
        return i >= 0 && i < count(model.transitions) && !model.transitions[i].is_timed();
    };
    Archive::require(is_surface(surface) && degree >= 0 && degree <= highest_degree && std::abs(outward) == 1);
    Archive::require(bound >= Bound::free && bound <= Bound::upper && (cluster == none || is_surface(cluster)));
    Archive::require(!is_contact() || (is_guarded(impact) && model.transitions[impact].can_strike() && !joins_modes()));
    Archive::require(partner == none || (is_contact() && is_surface(partner_surface)));
    Archive::require(zeno_time > -infinity && (joins_modes() || entries[1] == none));
    for (const int entry : entries)
        Archive::require(!joins_modes() ||
                         (is_guarded(entry) && model.transitions[entry].to != none &&
                          model.transitions[entry].automaton == model.transitions[entries[0]].automaton));
}

void Hold::persist(Archive& archive) {
    int level = static_cast<int>(blend);
    archive(surface, degree);
    archive.index(level, 0, static_cast<int>(Blend::on_zero) + 1);
    archive(impact, outward, partner, partner_surface, partner_outward, zeno_time, entries);
    blend = static_cast<Blend>(level);
}

ActiveSet::ActiveSet(Run& run)
    : run_(run),
      ties_(run.surface_count()),
      joined_by_(run.model.automata.size(), none),
      speed_tests_(run.transitions.size()) {
    holds_.reserve(run.surface_count());
}

void ActiveSet::mark_lasting(const Hold& hold, double flag) {
    for (const int transition : {hold.impact, hold.entries[0], hold.entries[1]})
        if (transition != none) run_.held[run_.transitions[transition].lasting_slot] = flag;
    if (hold.joins_modes()) joined_by_[automaton_of(hold)] = flag != 0 ? hold.surface : none;
    changed();
}

// On its surface a root is exactly zero. What rounding leaves of its base would give it a value, and infinite slopes.
void ActiveSet::close_root_laws(int surface) {
    for (const int k : run_.surfaces[surface].root_laws) {
        const RootLaw& law = run_.model.root_laws[k];
        const bool is_closed = std::ranges::any_of(law.surfaces, [this](int j) { return is_held(j); });
        run_.held[law.slot] = is_closed ? 0 : RootLaw::not_given;
    }
}

Hold& ActiveSet::add(const Hold& hold) {
    ties_[hold.surface] = {.leader = hold.surface, .hold = count(holds_)};
    close_root_laws(hold.surface);
    mark_lasting(hold, 1);
    return holds_.emplace_back(hold);
}

void ActiveSet::remove(int surface) {
    const int place = ties_[surface].hold;
    mark_lasting(holds_[place], 0);
    holds_[place] = holds_.back();
    ties_[holds_[place].surface].hold = place;
    holds_.pop_back();
    for (int j = surface; j != none;) close_root_laws(std::exchange(j, std::exchange(ties_[j], {}).next));
}

void ActiveSet::clear() {
    holds_.clear();
    std::ranges::fill(ties_, Tie{});
    std::ranges::fill(joined_by_, none);
    for (const RootLaw& law : run_.model.root_laws) run_.held[law.slot] = RootLaw::not_given;
    changed();
}

void ActiveSet::tie(int follower, int leader, std::array<int, 2> sides) {
    ties_[follower] = {.leader = leader, .next = std::exchange(ties_[leader].next, follower), .sides = sides};
    close_root_laws(follower);
    changed();
}

void ActiveSet::tie_checked(int follower, int leader, std::array<int, 2> sides) {
    Archive::require(follower >= 0 && follower < count(ties_) && !is_held(follower) && leads(leader));
    Archive::require(std::ranges::all_of(sides, [](int side) { return side >= -1 && side <= 1; }));
    tie(follower, leader, sides);
}

void ActiveSet::untie(int follower) {
    int before = ties_[follower].leader;
    while (ties_[before].next != follower) before = ties_[before].next;
    ties_[before].next = std::exchange(ties_[follower], {}).next;
    close_root_laws(follower);
    changed();
}

void ActiveSet::impose(const Hold& hold, int side, double* held) const {
    for_surfaces(hold, [&](int j) { held[run_.surfaces[j].slot] = side_with(j, side); });
    if (hold.joins_modes() && side != 0)
        held[run_.model.automata[automaton_of(hold)].slot] = run_.transitions[hold.entries[side > 0 ? 1 : 0]].to;
}

void ActiveSet::impose_corner(const Hold& hold, Blend blend, int side, double* held) const {
    impose(hold, side, held);
    if (blend == Blend::sides) return;
    for_surfaces(hold, [&](int j) {
        held[run_.surfaces[j].slot] *= blend == Blend::on_zero || is_even(j) ? almost_one : just_over_one;
    });
}

bool ActiveSet::tests_equality(const Hold& hold) const {
    bool does = false;
    for_surfaces(hold, [&](int j) {
        does |= (run_.surfaces[j].jumps & Surface::equality) != 0 || (is_even(j) && run_.surfaces[j].jumps != 0);
    });
    return does;
}

void ActiveSet::set_speed_test(int transition, int surface, int side) {
    std::erase_if(speed_tests_[transition], [&](const SpeedTest& test) { return test.surface == surface; });
    speed_tests_[transition].push_back({surface, side});
}

std::array<int, 2> ActiveSet::modes(int automaton) const {
    const Hold* slide = joining(automaton);
    if (slide == nullptr) return {run_.mode(automaton), run_.mode(automaton)};
    const auto [first, second] =
        std::minmax(run_.transitions[slide->entries[0]].to, run_.transitions[slide->entries[1]].to);
    return {first, second};
}

std::string_view ActiveSet::label(int automaton, std::array<int, 2> modes) {
    const auto& names = run_.model.automata[automaton].modes;
    if (names.empty()) return {};
    if (modes[0] == modes[1]) return names[modes[0]];
    std::string& joint = joint_labels_[{automaton, modes[0], modes[1]}];
    if (joint.empty()) joint = concat(names[modes[0]], '+', names[modes[1]]);
    return joint;
}

void ActiveSet::persist(Archive& archive) {
    std::vector<Hold> holds = holds_;
    archive.length(holds);
    if (archive.reading()) clear();
    for (Hold& hold : holds) {
        int bound = static_cast<int>(hold.bound);
        archive(hold, bound, hold.cluster, hold.empty_corners);
        hold.bound = static_cast<Bound>(bound);
        hold.check(run_.model);
        // Followers are tied in from the front, so they are listed from the back.
        std::vector<std::array<int, 3>> followers;
        for (int j = ties_[hold.surface].next; j != none && !archive.reading(); j = ties_[j].next)
            followers.insert(followers.begin(), {j, ties_[j].sides[0], ties_[j].sides[1]});
        archive.length(followers);
        archive(followers);
        if (!archive.reading()) continue;
        Archive::require(!is_held(hold.surface));
        add(hold);
        for (const auto [j, below, above] : followers) tie_checked(j, hold.surface, {below, above});
    }
    for (std::vector<SpeedTest>& tests : speed_tests_) {
        archive.length(tests);
        for (SpeedTest& test : tests) {
            archive.index(test.surface, 0, count(ties_));
            archive.index(test.side, -1, 2);
        }
    }
}

}  // namespace saltus::detail
