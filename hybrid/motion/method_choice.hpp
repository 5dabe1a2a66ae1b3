#pragma once

#include "hybrid/motion/run.hpp"
#include "hybrid/stepping/stiffness.hpp"

namespace saltus::detail {

/// Owns the steppers, and watches for stiffness: `auto` changes method for it, and a chosen method gets a warning.
class MethodChoice {
public:
    MethodChoice(Run& run, System& system);

    Stepper& stepper() { return stiff_now_ ? *stiff_ : *chosen_; }
    bool is_implicit() const { return stiff_now_ || (run_.settings.method != nullptr && run_.settings.method->stiff); }

    /// Call before each adaptive step, with the last one's size. Returns whether the method changed.
    bool review(double last_step) { return --countdown_ <= 0 && look_closer(last_step); }

    int steps_before_review() const { return countdown_ - 1; }
    /// Stands in for reviews that are not due.
    void count_steps(int steps) { countdown_ -= steps; }
    /// Call after an event. Returns the longest step worth trying next.
    double restart();

    void begin();
    void persist(Archive& archive);

private:
    bool look_closer(double last_step);
    void use_stiff(bool stiff);
    const Method& stiff_method() const;
    std::unique_ptr<Stepper> make_stepper(const Method* method);

    Run& run_;
    System& system_;
    std::unique_ptr<Stepper> chosen_;
    std::unique_ptr<Stepper> stiff_;
    FastestRate fastest_;
    double reach_;
    double fastest_rate_ = 0;
    int countdown_ = 0;
    int interval_ = 0;
    int suspicion_ = 0;
    int transient_steps_ = 0;  // left to the explicit method, after an event in a stiff stretch
    bool stiff_now_ = false;
    bool warned_ = false;
};

}  // namespace saltus::detail
