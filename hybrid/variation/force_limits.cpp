#include "hybrid/variation/force_limits.hpp"

namespace saltus::detail {

ForceLimits::ForceLimits(Run& run, Integrator& integrator, EventFunctions& functions, Tangents& tangents,
                         Linearization& linearization)
    : run_(run), integrator_(integrator), functions_(functions), tangents_(tangents), linearization_(linearization) {}

bool ForceLimits::is_force(int entry) const {
    if (entry >= run_.surface_count()) return true;
    const int c = run_.surfaces[entry].constraint;
    return c != none && run_.surfaces[entry].kind == Surface::Kind::margin &&
           (entry == run_.model.constraints.all[c].force_margin() || !run_.constrained->states.contacts[c].is_slipping);
}

void ForceLimits::check_leg() {
    // Of the span. A force that passes its limit is not within its slack for so long.
    constexpr double lasting = 1e-3;
    // Of the scales: a change that is small, and yet far over the run's error.
    constexpr double small_change = 1e-6;
    if (run_.t - integrator_.segment().start() < lasting * run_.settings.span || !functions_.crossings().empty())
        return;
    bool is_sampled = false;
    for (const EventFunctions::Entry& entry : functions_.entries()) {
        const double slack = functions_.threshold(entry.index).slack;
        if (slack == 0 || !is_force(entry.index)) continue;
        linearization_.move_to(run_.here());
        if (!std::exchange(is_sampled, true))
            linearization_.visit([this] { margins_ = functions_.sample(run_.t, run_.y.data()); });
        slopes_.resize(margins_.size());
        for (int k = 0; k < tangents_.size() && std::abs(margins_[entry.index]) <= slack; ++k) {
            linearization_.event_functions(tangents_[k], /*are_solved=*/true, slopes_.data());
            if (small_change * std::abs(slopes_[entry.index]) > 2 * slack * tangents_.norm(tangents_[k]))
                tangents_.lose(k, run_.t,
                               concat("the force of ", cite(run_.surfaces[entry.index % run_.surface_count()]),
                                      " stays just at its limit"));
        }
    }
}

}  // namespace saltus::detail
