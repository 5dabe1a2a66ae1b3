// How a Variation follows local events. What it cannot follow so ends the step, and is done on the whole state.
#include "hybrid/variation/variation.hpp"

namespace saltus::detail {

// The first leg of a path is still the integrator's own step, and so VariationalFlow can take it instead.
bool Variation::enter_path() {
    const LocalPath& path = run_.focus->path();
    if (!local_ || !active_.empty() || on_progress || grazes_.may_rest() || !local_->open(path, flow_.time()))
        return false;
    focus_ = run_.focus;
    saltation_.minutes().copy_state();
    grazes_.begin_path(path, time());
    return true;
}

void Variation::close_path() {
    if (std::exchange(focus_, nullptr) == nullptr) return;
    local_->close();
    flow_.go_on();
    has_rate_ = false;
}

void Variation::leave_path() {
    tangents_.note_state();
    go_on();
}

bool Variation::carry_in_focus() {
    Focus& focus = *focus_;
    const auto take_arrival = [&] {
        for (const int i : focus.brought()) {
            local_->bring(i);
            saltation_.rate_before[i] = rate_[i] = focus.arrival_rate()[i];
        }
    };
    if (run_.focus != nullptr && active_.empty() && !has_stopped_) {
        jumped_.clear();
        for (const int input : focus.inputs) {
            if (input < run_.model.states) jumped_.add(input);
            run_.model.dependencies.flows.for_readers(input, [this](int i) { jumped_.add(i); });
        }
        for (const int i : jumped_) {
            focus.bring(i);
            shown_rate_[i] = focus.flow(i);
        }
        for (const int j : focus.surfaces) {
            focus.bring_surface(j);
            revisited_.add(j);
        }
        take_arrival();
        for (const int i : jumped_) rate_[i] = shown_rate_[i];
        if (saltation_.close_in(focus, local_->equations(), rate_)) return true;
    }
    run_.complete();
    take_arrival();
    close_path();
    return false;
}

void Variation::renew_path() {
    if (is_local() && run_.focus != nullptr) {
        if (local_->renew(jumped_)) {
            for (const int i : focus_->path().renewed())
                run_.model.dependencies.surfaces.for_readers(i, [this](int j) { revisited_.add(j); });
            for (const int j : revisited_) grazes_.look_ahead(j, run_.t);
        } else {
            run_.complete();
        }
    }
    revisited_.clear();
}

}  // namespace saltus::detail
