#include "hybrid/events/logic.hpp"

namespace saltus::detail {

// A weight blends the flows of two sides, so what either reads is in use. Giving hold k the side of each bit of k in
// turn, and its opposite, puts every two holds on all their four corners.
void Logic::add_roles_at_corners() {
    if (run_.focus != nullptr)
        for (const int j : scope_.stale_roles) run_.focus->see_role(j);
    unsigned holds = 0;
    bool has_weights = false;
    bool may_stay_equal = false;
    active_.for_holds_in_view([&](const Hold& hold) {
        ++holds;
        has_weights |= !hold.is_contact();
        may_stay_equal |= active_.tests_equality(hold);
    });
    if (!has_weights) return;
    const auto add = [&](auto side_of) {
        for (const Blend blend : {Blend::sides, Blend::while_equal}) {
            if (blend == Blend::while_equal && !may_stay_equal) break;
            run_.view->copy_held(run_.held.data(), held_);
            unsigned k = 0;
            active_.for_holds_in_view([&](const Hold& hold) {
                if (!hold.is_contact()) active_.impose_corner(hold, blend, side_of(k), held_.data());
                ++k;
            });
            evaluate_other(scope_.stale_roles);
            for (const int j : scope_.stale_roles) roles_[j] |= static_cast<int>(other_[j]);
        }
    };
    add([](unsigned) { return 0; });
    for (unsigned bit = 1; bit < 2 * holds; bit *= 2)
        for (const int side : {-1, 1}) add([=](unsigned k) { return (k & bit) != 0 ? side : -side; });
}

void Logic::update_roles() {
    for (const int j : scope_.stale_roles) roles_[j] = static_cast<int>(now(j));
    if (!active_.empty()) add_roles_at_corners();
    while (!scope_.stale_roles.empty()) {
        const int j = scope_.stale_roles.pop();
        if (roles_[j] == scope_[j].role) continue;
        SurfaceRecord& record = scope_.include(j);
        if (record.role == 0) scope_.stale_values.add(j);
        if ((roles_[j] & ~record.role & (Role::steers | Role::guards)) != 0) record.decided_in = 0;
        writer_.note_in_use(j);
        writer_.perform([&record, role = roles_[j]] { record.role = role; });
    }
}

}  // namespace saltus::detail
