#pragma once

#include <span>

#include "hybrid/automaton/constraints.hpp"
#include "hybrid/support/index_set.hpp"

namespace saltus::detail {

/// Some of the contacts and joints, in groups that share no body.
class ContactGroups {
public:
    explicit ContactGroups(const Constraints& constraints)
        : constraints_(constraints), members_(count(constraints.all)), bodies_(count(constraints.bodies)) {
        ends_.reserve(constraints.all.size() + 1);
        ends_.push_back({0, 0});
    }

    void clear() {
        members_.clear();
        bodies_.clear();
        ends_.resize(1);
    }

    /// Adds the group of a constraint, with all that `joins` lets in. False if it is there already. The members come by
    /// distance, which keeps the matrix of a chain in a narrow band.
    template <class Joins>
    bool add(int constraint, Joins joins) {
        if (!members_.add(constraint)) return false;
        for (int position = ends_.back().members; position < members_.size(); ++position)
            for (const int body : constraints_.all[members_[position]].bodies)
                if (bodies_.add(body))
                    for (const int c : constraints_.bodies[body].constraints)
                        if (!members_.has(c) && joins(c)) members_.add(c);
        ends_.push_back({members_.size(), bodies_.size()});
        return true;
    }

    int size() const { return count(ends_) - 1; }
    bool empty() const { return members_.empty(); }
    const IndexSet& all() const { return members_; }
    std::span<const int> members(int group) const {
        return {members_.begin() + ends_[group].members, members_.begin() + ends_[group + 1].members};
    }
    std::span<const int> bodies(int group) const {
        return {bodies_.begin() + ends_[group].bodies, bodies_.begin() + ends_[group + 1].bodies};
    }
    template <class Visit>
    void for_velocities(int group, Visit visit) const {
        for (const int body : bodies(group))
            for (const int i : constraints_.bodies[body].velocities) visit(i);
    }

private:
    struct End {
        int members;
        int bodies;
    };

    const Constraints& constraints_;
    IndexSet members_;
    IndexSet bodies_;
    std::vector<End> ends_;
};

}  // namespace saltus::detail
