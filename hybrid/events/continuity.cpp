#include "hybrid/events/continuity.hpp"

namespace saltus::detail {

Continuity::Continuity(Run& run, PlainFlow& flow)
    : run_(run),
      flow_(flow),
      held_(run.held),
      probe_(run.y),
      above_(run.y),
      near_(run.y),
      far_(run.y),
      slopes_(run.surface_count()) {}

void Continuity::move_off(int surface, double value) {
    // Of each state. It outweighs the rounding inside either branch.
    constexpr double least_share = 1e-12;
    constexpr double further = 4;
    for (int i = 0; i < count(probe_); ++i)
        far_[i] = scatter(i, 0) * (std::abs(run_.y[i]) + run_.settings.tolerance.absolute);
    run_.equations->slopes(run_.here(), 0, far_.data(), slopes_.data());
    const double share = further * value / slopes_[surface];
    probe_ = run_.y;
    add_scaled(probe_, std::isfinite(share) ? share + std::copysign(least_share, share) : least_share, far_.data());
}

void Continuity::difference(int slot, int side, const Vector& y, Vector& out) {
    held_[slot] = 1;
    flow_.residuals({run_.t, y.data(), held_.data()}, above_.data());
    held_[slot] = side;
    flow_.residuals({run_.t, y.data(), held_.data()}, out.data());
    add_scaled(out, -1, above_.data());
}

bool Continuity::holds_across(int surface, double value) {
    constexpr double rounding = 8 * epsilon;
    const Surface& info = run_.surfaces[surface];
    held_ = run_.held;
    // A side of zero would hide a jump that it multiplies.
    for (const Surface& other : run_.surfaces)
        if (other.kind == Surface::Kind::comparison && other.moves && held_[other.slot] == 0) held_[other.slot] = 1;
    for (const int law : info.root_laws) held_[run_.model.root_laws[law].slot] = 0;
    move_off(surface, value);
    for (const int side : {-1, 0}) {
        difference(info.slot, side, probe_, far_);
        difference(info.slot, side, run_.y, near_);
        for (int i = 0; i < count(near_); ++i)
            if (!(std::abs(near_[i]) <= std::abs(far_[i] - near_[i]) + rounding * std::abs(above_[i]))) return false;
    }
    return true;
}

}  // namespace saltus::detail
