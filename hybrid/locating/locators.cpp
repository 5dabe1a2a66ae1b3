#include "hybrid/locating/locators.hpp"

namespace saltus::detail {

std::span<const LocatorKind> locators() {
    static constexpr std::array table{
        LocatorKind{"alpha", "the method's", "none", "The default, and the only one that loses no crossing",
                    make_alpha},
        LocatorKind{"alpha-series", "up to 4", "none", "O'Regan's explicit series for a linear guard",
                    make_alpha_series},
        LocatorKind{"inverse-interpolation", "up to 4", "two steps", "O'Regan's baseline", make_inverse_interpolation},
        LocatorKind{"halving", "the method's", "a step a halving", "Repeats shorter steps down to event_tolerance",
                    make_halving, true},
        LocatorKind{"mixed-rkf45", "1 in crossing_step", "halving, then 6", "Koga's Fehlberg step on two flows",
                    make_mixed_rkf45, true},
        LocatorKind{"mid-euler", "1 in crossing_step", "halving, then 6", "Koga's mid-interval Euler step",
                    make_mid_euler, true},
        LocatorKind{"step-end", "1", "none", "No location: what many fixed-step tools do", make_step_end},
    };
    return table;
}

}  // namespace saltus::detail
