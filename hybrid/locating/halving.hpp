#pragma once

#include "hybrid/locating/locators.hpp"

namespace saltus::detail {

/// Koga, Tanimura and Sato, section 3.1: throw away a step that ends past the guard and try half of it; accept one
/// that does not. Their other two strategies differ in how they cross the last bracket.
class Halving : public Locator {
public:
    using Locator::Locator;

    bool advance(double limit) override;
    bool is_idle() const override { return bracket_end_ == infinity; }
    void abandon() override {
        bracket_end_ = infinity;
        widening_ = 1;
    }
    void persist(Archive& archive) override { archive(bracket_end_, widening_); }

protected:
    virtual double narrow_enough() const { return run_.settings.event_tolerance; }

    /// The step just tried spans the last bracket, and the event functions have its crossings.
    virtual bool cross(double limit);

    /// The step with which to cross: h_c, unless a limit comes first.
    double crossing_step(double limit) const {
        return std::min(std::max(run_.settings.crossing_step, step_limits::shortest_chosen * run_.instant()),
                        limit - run_.t);
    }

private:
    double bracket_end_ = infinity;
    double widening_ = 1;
};

}  // namespace saltus::detail
