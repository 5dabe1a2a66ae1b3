#include "hybrid/events/logic.hpp"

namespace saltus::detail {

// A weight blends the flows of two sides, so what either reads is in use. Giving hold k the side of each bit of k in
// turn, and its opposite, puts every two holds on all their four corners.
void Logic::add_roles_at_corners() {
    const std::vector<Hold>& holds = active_.holds();
    if (std::ranges::all_of(holds, &Hold::is_contact)) return;
    const bool may_stay_equal =
        std::ranges::any_of(holds, [this](const Hold& hold) { return active_.tests_equality(hold); });
    const auto add = [&](auto side_of) {
        for (const Blend blend : {Blend::sides, Blend::while_equal}) {
            if (blend == Blend::while_equal && !may_stay_equal) break;
            held_ = run_.held;
            for (unsigned k = 0; k < holds.size(); ++k)
                if (!holds[k].is_contact()) active_.impose_corner(holds[k], blend, side_of(k), held_.data());
            run_.equations->logic(held_.data(), other_.data());
            for (const int j : scope_.stale_roles) roles_[j] |= static_cast<int>(other_[j]);
        }
    };
    add([](unsigned) { return 0; });
    for (unsigned bit = 1; bit < 2 * holds.size(); bit *= 2)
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
        record.role = roles_[j];
    }
}

}  // namespace saltus::detail
