#pragma once

#include "hybrid/motion/lifted_radau.hpp"
#include "hybrid/stepping/stiffness.hpp"
#include "hybrid/stepping/taylor.hpp"

namespace saltus::detail {

/// Owns the steppers, and watches for stiffness: `auto` changes method for it, and a chosen method gets a warning.
/// A Taylor series takes the steps where it is wanted, and the flow has one. At the corner of a root, LiftedRadau
/// stands in for any method.
class MethodChoice {
public:
    MethodChoice(Run& run, Field& field);

    Stepper& stepper() {
        if (is_at_corner_) return *lifted_;
        return stiff_now_ ? *stiff_ : (is_on_series_ ? *series_ : chosen());
    }

    bool uses_series() const { return is_on_series_ && !stiff_now_ && !is_at_corner_; }
    /// A series needs a controller only for its first step and after a defect, so it shares that of its stand-in.
    int error_order() { return uses_series() ? run_.settings.method->tableau().error_order : stepper().error_order(); }
    Taylor& series() { return *series_; }
    /// The flow has no series here. The chosen method stands in, until the next event or look.
    void leave_series() {
        series_->restart();
        is_on_series_ = false;
    }
    /// The method that a run starts with.
    std::string_view name() const {
        const std::string_view asked = run_.settings.method_name();
        return series_ ? "taylor" : (asked == "taylor" ? "dop853" : asked);
    }
    bool has_series() const { return series_ != nullptr; }

    bool is_implicit() const {
        return is_at_corner_ || stiff_now_ || (run_.settings.method != nullptr && run_.settings.method->stiff);
    }

    /// Call before each step. Returns whether the method changed.
    bool watch_corners() { return corner_look_ != CornerLook::not_due && look_for_corners(); }
    bool is_at_corner() const { return is_at_corner_; }
    bool is_watching_corners() const { return corner_look_ != CornerLook::not_due; }
    /// A step has run into what may be the corner of a root. Returns whether the method changed.
    bool meet_corner();
    void note_step() {
        if (is_at_corner_) corner_look_ = CornerLook::moving_laws;
    }

    /// Call before each step, with the last one's size. Returns whether the method changed.
    bool review(double last_step) { return !is_at_corner_ && --countdown_ <= 0 && look_closer(last_step); }

    int steps_before_review() const { return countdown_ - 1; }
    /// Stands in for reviews that are not due.
    void count_steps(int steps) { countdown_ -= steps; }
    /// Call after an event. Returns the longest step worth trying next.
    double restart();

    void begin();
    void persist(Archive& archive);

private:
    /// The looks are made at moments that do not depend on which loop takes the steps.
    enum class CornerLook { not_due, moving_laws, all_laws };

    Stepper& chosen() {
        if (!chosen_) chosen_ = make_stepper(run_.settings.method);
        return *chosen_;
    }
    std::unique_ptr<Taylor> make_series(Field& field);
    bool look_for_corners();
    bool look_closer(double last_step);
    void check_fixed_step();
    bool leave_unstable_method();
    void avoid_bdf(bool avoids);
    void use_stiff(bool stiff);
    const Method& stiff_method() const;
    std::unique_ptr<Stepper> make_stepper(const Method* method);

    Run& run_;
    System& system_;
    std::unique_ptr<Taylor> series_;
    std::unique_ptr<Stepper> chosen_;  // beside a series, made when it is first needed
    std::unique_ptr<Stepper> stiff_;
    std::unique_ptr<LiftedRadau> lifted_;
    FastestRate fastest_;
    double reach_;
    double fastest_rate_ = 0;
    int countdown_ = 0;
    int interval_ = 0;
    int suspicion_ = 0;
    int transient_steps_ = 0;  // left to the explicit method, after an event in a stiff stretch
    CornerLook corner_look_ = CornerLook::not_due;
    bool is_at_corner_ = false;
    bool is_on_series_ = false;
    bool stiff_now_ = false;
    bool avoids_bdf_ = false;
    bool warned_ = false;
};

}  // namespace saltus::detail
