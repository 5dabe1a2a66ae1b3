#pragma once

#include "hybrid/locating/halving.hpp"
#include "hybrid/stepping/runge_kutta.hpp"

namespace saltus::detail {

/// Halving down to a quarter of the crossing step h_c, then a fixed recipe that spans the event.
class CrossingSteps : public Halving {
public:
    explicit CrossingSteps(const LocatorSetup& setup)
        : Halving(setup), stepper_setup_{setup.field, setup.run.settings.tolerance, true} {
        crossed_.reserve(2 * run_.surfaces.size());
    }

    bool advance(double limit) override {
        if (legs_left_ == 0) return Halving::advance(limit);
        --legs_left_;
        if (!take_leg(limit)) {
            legs_left_ = 0;
            return Halving::advance(limit);
        }
        // The recipe can leave the state further past the guard than the event found it.
        functions_.crossings() = crossed_;
        functions_.lower_thresholds();
        functions_.crossings().clear();
        return true;
    }

    bool is_idle() const override { return legs_left_ == 0 && Halving::is_idle(); }

    void abandon() override {
        Halving::abandon();
        legs_left_ = 0;
    }

    void persist(Archive& archive) override {
        Halving::persist(archive);
        archive(origin_, length_);
        archive.index(legs_left_, 0, most_legs + 1);
        archive.length(crossed_);
        for (Crossing& crossing : crossed_) archive.index(crossing.entry, 0, 2 * run_.surface_count());
    }

protected:
    /// Of h_c. The recipes take the event to lie before Fehlberg's second stage, which is at a quarter of the step.
    static constexpr double last_bracket = 1.0 / 4;
    /// After the event, in the longest recipe.
    static constexpr int most_legs = 2;

    double narrow_enough() const override { return run_.settings.crossing_step * last_bracket; }

    /// One of the legs after the event. False if it cannot be taken.
    virtual bool take_leg(double limit) = 0;

    void begin_recipe(double limit, int legs_after_event) {
        integrator_.discard();
        origin_ = run_.t;
        length_ = crossing_step(limit);
        legs_left_ = legs_after_event;
        crossed_ = functions_.crossings();
    }

    /// Steps to the given share of h_c.
    bool step_to(double share, Stepper& stepper, const double* first_rate, double limit) {
        const double end = std::min(limit, origin_ + share * length_);
        if (end <= run_.t || !integrator_.try_with(stepper, end, first_rate)) return false;
        Halving::cross(limit);
        integrator_.restart();
        return true;
    }

    StepperSetup stepper_setup_;
    int legs_left_ = 0;

private:
    double origin_ = 0;
    double length_ = 0;
    std::vector<Crossing> crossed_;
};

}  // namespace saltus::detail
