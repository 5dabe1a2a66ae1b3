#include "hybrid/motion/hold_groups.hpp"

#include "hybrid/motion/focus.hpp"

namespace saltus::detail {

namespace {

/// A cluster of n holds takes 2ⁿ evaluations of the flow for each one of the motion.
constexpr int largest_cluster = 12;

}  // namespace

HoldGroups::HoldGroups(Run& run, ActiveSet& active)
    : run_(run),
      active_(active),
      driver_(run.y.size()),
      blender_(run.surface_count()),
      all_driven_(run.model.size()),
      blended_(run.surface_count()),
      sensed_(run.model.size()),
      place_(run.surface_count()) {}

int HoldGroups::root(int hold) {
    while (parent_[hold] != hold) hold = parent_[hold] = parent_[parent_[hold]];
    return hold;
}

void HoldGroups::join(int one, int other) {
    one = root(one);
    other = root(other);
    parent_[std::max(one, other)] = std::min(one, other);
}

void HoldGroups::drive(int hold, int state) {
    if (all_driven_.add(state)) driver_[state] = hold;
    else join(hold, driver_[state]);
}

void HoldGroups::follow_slot(int hold, int slot) {
    const Dependencies& reads = run_.model.dependencies;
    const int input = run_.model.input_of_slot(slot);
    blends_equations_ |= run_.model.equations_read(slot);
    reads.flows.for_readers(input, [&](int state) { drive(hold, state); });
    reads.surfaces.for_readers(input, [&](int j) {
        if (active_.is_held(j) || !run_.equations->reads(j, slot)) return;
        if (!blended_.add(j)) return join(hold, blender_[j]);
        blender_[j] = hold;
        follow_slot(hold, run_.surfaces[j].slot);
    });
}

void HoldGroups::sense(int hold) {
    const Hold& own = active_.holds()[hold];
    sensed_.clear();
    run_.model.dependencies.add_states_behind(own.surface, own.degree, run_.model.size(), sensed_);
    for (const int state : sensed_)
        if (all_driven_.has(state)) join(hold, driver_[state]);
    if (!own.is_contact()) return;
    for (const int j : run_.transitions[own.impact].corners) {
        if (blended_.has(j)) join(hold, blender_[j]);
        if (const Hold* other = active_.owner(j); other != nullptr && other->acts())
            join(hold, static_cast<int>(other - active_.holds().data()));
    }
}

void HoldGroups::find_members() {
    parent_.resize(active_.holds().size());
    all_driven_.clear();
    blended_.clear();
    members_.clear();
    has_weights_ = blends_equations_ = false;
    active_.for_holds_in_view([this](const Hold& hold) {
        const int k = static_cast<int>(&hold - active_.holds().data());
        parent_[k] = k;
        if (!hold.acts()) return;
        members_.push_back(k);
        has_weights_ |= !hold.is_contact();
        for (int i = run_.model.states; i < run_.model.size(); ++i) drive(k, i);
        // A force passes what a hold does to one body on to those that touch it.
        if (run_.is_constrained()) {
            const ContactGroups& closed = run_.constrained->contacts().groups();
            for (int group = 0; group < closed.size(); ++group)
                closed.for_velocities(group, [&](int i) { drive(k, i); });
        }
        if (hold.is_contact()) {
            for (const int state : run_.transitions[hold.impact].written) drive(k, state);
            return;
        }
        active_.for_surfaces(hold, [&](int j) { follow_slot(k, run_.surfaces[j].slot); });
        if (hold.joins_modes()) follow_slot(k, run_.model.automata[active_.automaton_of(hold)].slot);
    });
}

void HoldGroups::rebuild() {
    if (!run_.view->is_whole) run_.focus->follow_holds();
    find_members();
    // A view follows neither blended surfaces, nor third derivatives, nor holds beside declared contacts.
    const auto is_of_third_degree = [this](int k) { return active_.holds()[k].degree > 2; };
    if (!run_.view->is_whole && (!blended_.empty() || std::ranges::any_of(members_, is_of_third_degree) ||
                                 (!members_.empty() && run_.is_constrained()))) {
        run_.complete();
        find_members();
    }
    for (const int k : members_) sense(k);
    lay_out();
    version_ = active_.version();
    view_ = run_.view;
}

// One for each subset of the cluster, each after its own subsets. The forces of two contacts never multiply.
void HoldGroups::add_monomials(const Group& group, int first, int size) {
    if (size > largest_cluster)
        throw RunFailure(concat("the motion is held on more than ", largest_cluster,
                                " surfaces whose effects multiply, among them ",
                                cite(run_.surfaces[member(first).surface]),
                                ", and Saltus found no way on. Smooth some of them (tanh for sign)"));
    if (size > 2 && size <= Cluster::most_with_empty_corners) small_clusters_.push_back({first, size});
    for (unsigned mask = 1; mask < 1U << static_cast<unsigned>(size); ++mask) {
        const Monomial monomial{first - group.first, mask};
        int contacts = 0;
        monomial.for_factors([&](int k) { contacts += member(group.first + k).is_contact() ? 1 : 0; });
        if (contacts <= 1) monomials_.push_back(monomial);
    }
}

void HoldGroups::lay_out() {
    const auto cluster = [this](int k) {
        const Hold& hold = active_.holds()[k];
        return hold.cluster != none ? hold.cluster : hold.surface;
    };
    const auto key = [&](int k) { return std::array{root(k), cluster(k), active_.holds()[k].surface}; };
    if (!std::ranges::is_sorted(members_, {}, key)) std::ranges::sort(members_, {}, key);
    driven_.assign(all_driven_.begin(), all_driven_.end());
    std::ranges::sort(driven_, {}, [this](int state) { return root(driver_[state]); });
    groups_.clear();
    group_.clear();
    monomials_.clear();
    small_clusters_.clear();
    gain_count_ = passes_ = 0;
    for (int place = 0, next_driven = 0; place < count(members_);) {
        const int label = root(members_[place]);
        Group group{.first = place,
                    .first_monomial = count(monomials_),
                    .first_driven = next_driven,
                    .first_gain = gain_count_};
        for (int first = place; place < count(members_) && root(members_[place]) == label;) {
            place_[member(place).surface] = place;
            group_.push_back(count(groups_));
            if (++place < count(members_) && root(members_[place]) == label &&
                cluster(members_[place]) == cluster(members_[first]))
                continue;
            add_monomials(group, first, place - first);
            first = place;
        }
        while (next_driven < count(driven_) && root(driver_[driven_[next_driven]]) == label) ++next_driven;
        group.size = place - group.first;
        group.monomials = count(monomials_) - group.first_monomial;
        group.driven = next_driven - group.first_driven;
        gain_count_ += group.size * group.monomials;
        passes_ = std::max(passes_, group.monomials);
        groups_.push_back(group);
    }
}

}  // namespace saltus::detail
