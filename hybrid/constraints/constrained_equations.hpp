#pragma once

#include "hybrid/constraints/contact_forces.hpp"
#include "hybrid/constraints/diode_network.hpp"

namespace saltus::detail {

/// A model's equations with its contacts, joints and diodes as they stand.
///
/// Forces and the unknowns of a Network are *solved* anew at each point, and expressions read them from a copy of
/// `held`. So to the methods the flow is an ordinary smooth one. What reads a solved value has no formula in the
/// states, and is sampled or differenced, as a callable is.
class ConstrainedEquations final : public Equations {
public:
    ConstrainedEquations(const Structure& model, std::unique_ptr<Equations> free, Workplace& workplace,
                         const Tolerance& tolerance);

    /// Call `contacts().follow_all()` after changing them.
    ConstraintStates states;
    ContactForces& contacts() { return contacts_; }
    Equations& free() { return *free_; }
    DiodeNetwork& network() { return network_; }

    /// Opens every contact, and makes every diode inactive.
    void begin();

    void restore(const ConstraintStates& kept) {
        states = kept;
        contacts_.follow_all();
    }

    /// If not, these are the free equations.
    bool acts() const { return !contacts_.empty() || !network_.empty(); }

    /// The point with the network solved. Valid until the next call of anything.
    Point with_unknowns(Point at);
    /// Takes out of a point between two steps what the interpolant has let it drift.
    void put_on_constraints(double t, double* y, const double* held);
    /// The flow without the forces.
    void free_flow(Point at, double* out) { free_->flow(with_unknowns(at), out); }

    void flow(Point at, double* out) override;
    void definitions(Point at, double* out) override { free_->definitions(solved(at), out); }
    void logic(const double* held, double* out) override { free_->logic(held, out); }
    bool allows(int transition, Point at) override { return free_->allows(transition, for_reset(at)); }
    void reset(int transition, Point at, double* y, double* held) override {
        free_->reset(transition, for_reset(at), y, held);
    }
    void surfaces(Point at, double* out) override;
    void spread(Point at, Radii box, double* out) override;
    void slopes(Point at, double dt, const double* dy, double* out) override;
    void rate_spread(Point at, Radii box, double* out) override;
    bool bound(Point at, Radii box, double* out) override;
    bool enclose(int surface, const Segment& path, double from, double to, const double* held,
                 Enclosure& out) override {
        return !is_sampled(surface) && free_->enclose(surface, path, from, to, held, out);
    }
    bool enclose_definition(int index, const Segment& path, double from, double to, const double* held,
                            Enclosure& out) override {
        return !acts() && free_->enclose_definition(index, path, from, to, held, out);
    }
    bool enclose_rate(int surface, int order, const Segment& path, double from, double to, const double* held,
                      Enclosure& out) override {
        return !acts() && free_->enclose_rate(surface, order, path, from, to, held, out);
    }
    bool rate_slopes(int order, Point at, double dt, const double* dy, double* out) override {
        return !acts() && free_->rate_slopes(order, at, dt, dy, out);
    }
    bool reset_slopes(int transition, Point at, const double* dy, double* out) override {
        return free_->reset_slopes(transition, for_reset(at), dy, out);
    }
    bool series(int surface, Point at, double unit, int order, double* out) override {
        return !acts() && free_->series(surface, at, unit, order, out);
    }
    bool jacobian(Point at, SparseMatrix& by_state, double* by_time) override {
        return !acts() && free_->jacobian(at, by_state, by_time);
    }
    void bases(Point at, Radii box, double* out) override { free_->bases(with_unknowns(at), box, out); }
    bool base_jacobian(Point at, SparseMatrix& by_state) override {
        return free_->base_jacobian(with_unknowns(at), by_state);
    }
    bool reads(int surface, int slot) override {
        return (model_.surfaces[surface].is_solved && model_.surfaces[surface].slot != slot) ||
               free_->reads(surface, slot);
    }
    StepKernel step_kernel(const Tableau& tableau, bool fixed_step) override {
        return free_->step_kernel(tableau, fixed_step);
    }
    SeriesKernel series_kernel(int order, bool only_if_it_pays) override {
        return free_->series_kernel(order, only_if_it_pays);
    }
    LocalEquations* local(int order) override { return free_->local(order); }
    VariedEquations* varied(int slots) override { return free_->varied(slots); }

private:
    Point for_reset(Point at) { return model_.constraints.resets_read ? solved(at) : at; }
    bool is_sampled(int surface) const {
        return acts() && (model_.surfaces[surface].is_solved || model_.surfaces[surface].kind == Surface::Kind::margin);
    }
    bool has_readers() const { return acts() && !model_.constraints.readers.empty(); }
    Point solved(Point at, double* margins = nullptr);
    const Vector& surfaces_beside(Point at, double dt, auto dy);
    void find_radii(Point at, Radii box);

    const Structure& model_;
    std::unique_ptr<Equations> free_;
    Workplace& workplace_;
    ContactForces contacts_;
    DiodeNetwork network_;
    Vector held_;
    Vector flow_;
    Vector probe_;
    Vector values_;
    Vector centres_;
    Vector radii_;
};

}  // namespace saltus::detail
