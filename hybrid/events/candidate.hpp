#pragma once

#include "hybrid/events/directions.hpp"

namespace saltus::detail {

/// Where a hold stands while the complementarity problem is being solved.
struct Candidate {
    enum class Verdict {
        acts,     ///< It has a multiplier.
        leaves,   ///< In the direction `leaving`.
        tie,      ///< Its multiplier is on a bound, and its equation holds there too.
        unclear,  ///< No multiplier acts on it, and its rate is zero.
    };

    Verdict verdict = Verdict::acts;
    Direction leaving;
    Hold before;  ///< As the settling found it.
    int side_before = 0;
    double blur = 0;  ///< The doubt of the rate that it arrived with.
    Bound start = Bound::free;
    bool may_act = false;    ///< The flow can jump across it.
    bool is_final = false;   ///< Higher derivatives have spoken: it stays, or leaves, whatever the next round says.
    bool is_forced = false;  ///< Its margin has run out, so it starts at that bound, and gets the benefit of the doubt.
    bool is_unsure = false;  ///< Its degree is still being looked for.
};

}  // namespace saltus::detail
