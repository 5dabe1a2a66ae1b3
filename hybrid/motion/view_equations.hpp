#pragma once

#include "hybrid/automaton/local_equations.hpp"
#include "hybrid/constraints/contact_forces.hpp"
#include "hybrid/motion/view.hpp"

namespace saltus::detail {

/// A model's Equations on a View. Each writes only the entries in view, and costs no more than those.
class ViewEquations final : public Equations {
public:
    /// Of the states in view, only those in `flowing` have their flow evaluated. The others keep `other_rates`.
    ViewEquations(Equations& whole, LocalEquations& parts, const View& view, const IndexSet& flowing,
                  const Vector& other_rates, int surfaces, ContactForces* forces, const ContactGroups& contacts)
        : whole_(whole),
          parts_(parts),
          view_(view),
          flowing_(flowing),
          other_rates_(other_rates),
          no_radii_(other_rates.size()),
          surfaces_(surfaces),
          forces_(forces),
          contacts_(contacts),
          flow_(no_radii_) {}

    void flow(Point at, double* out) override {
        for (const int i : view_.states) out[i] = flowing_.has(i) ? parts_.flow(i, at) : other_rates_[i];
        if (!contacts_.empty()) forces_->add_forces(contacts_, at, out, nullptr, nullptr);
    }
    void surfaces(Point at, double* out) override {
        for (const int j : view_.surfaces) out[j] = parts_.spread(j, at, {0, no_radii_.data()})[0];
        if (contacts_.empty()) return;
        for (int group = 0; group < contacts_.size(); ++group)
            contacts_.for_velocities(group, [&](int i) { flow_[i] = parts_.flow(i, at); });
        forces_->add_forces(contacts_, at, flow_.data(), nullptr, out);
    }
    void spread(Point at, Radii box, double* out) override {
        for (const int j : view_.surfaces) {
            const auto [value, radius] = parts_.spread(j, at, box);
            out[j] = value;
            out[surfaces_ + j] = radius;
        }
    }
    void slopes(Point at, double dt, const double* dy, double* out) override {
        for (const int j : view_.surfaces) out[j] = parts_.slope(j, at, dt, dy);
    }
    void rate_spread(Point at, Radii box, double* out) override {
        for (const int j : view_.surfaces) out[j] = parts_.rate_spread(j, at, box);
    }
    bool rate_slopes(int order, Point at, double dt, const double* dy, double* out) override {
        if (order != 1 || !contacts_.empty()) return false;
        for (const int j : view_.surfaces) out[j] = parts_.rate_slope(j, at, dt, dy);
        return true;
    }

    // This reads nothing but `held`, which is always whole. Logic does not call it in a focus.
    void logic(const double* held, double* out) override { whole_.logic(held, out); }

    // These are of one entry already.
    bool allows(int transition, Point at) override { return whole_.allows(transition, at); }
    void reset(int transition, Point at, double* y, double* held) override { whole_.reset(transition, at, y, held); }
    bool reset_slopes(int transition, Point at, const double* dy, double* out) override {
        return whole_.reset_slopes(transition, at, dy, out);
    }
    bool enclose(int surface, const Segment& path, double from, double to, const double* held,
                 Enclosure& out) override {
        return whole_.enclose(surface, path, from, to, held, out);
    }
    bool enclose_rate(int surface, int order, const Segment& path, double from, double to, const double* held,
                      Enclosure& out) override {
        return whole_.enclose_rate(surface, order, path, from, to, held, out);
    }
    bool series(int surface, Point at, double unit, int order, double* out) override {
        return whole_.series(surface, at, unit, order, out);
    }
    bool reads(int surface, int slot) override { return whole_.reads(surface, slot); }

private:
    Equations& whole_;
    LocalEquations& parts_;
    const View& view_;
    const IndexSet& flowing_;
    const Vector& other_rates_;
    Vector no_radii_;
    int surfaces_;
    ContactForces* forces_;
    const ContactGroups& contacts_;  // the closed ones in view
    Vector flow_;
};

}  // namespace saltus::detail
