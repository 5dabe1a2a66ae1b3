#pragma once

#include "hybrid/motion/field.hpp"
#include "hybrid/motion/pieces.hpp"

namespace saltus::detail {

/// The solution over a step of a large system, with events inside it. Each state has its own polynomial, from the last
/// event that reached it to the end of the step.
///
/// Coefficient k of a state's series depends only on the states within k links of it. So after an event the series are
/// made anew order by order, on a set that grows by at most one link with each: a state joins when one that its flow
/// reads has a coefficient that has changed by more than a share of the tolerance. The others lend what they have.
/// A group of holds joins as a whole, with any state that it drives or senses. So does one of closed contacts.
class LocalPath {
public:
    LocalPath(Run& run, Field& field, const ActiveSet& active);

    /// Takes a step of the whole system as its start.
    void begin(const Segment& step);
    double end() const { return end_; }

    /// Says that the run is truly this much later than its time, which is rounded.
    void set_lag(double lag) { lag_ = lag; }
    /// A state and its rate at t, which is now, or between now and the last event.
    std::array<double, 2> at(int state, double t) const { return pieces_.at(state, t, lag_at(t)); }

    /// The same between two such times.
    Enclosure enclose(int state, double from, double to) const {
        return pieces_.enclose(state, from, to, {lag_at(from), lag_at(to)});
    }

    /// Writes a state's coefficients in theta, from now to the end. Returns the degree, beyond which they are zero.
    int from_now(int state, double* out) const { return pieces_.shift(state, run_.t, end_, out, lag_); }

    /// A box that holds each state for the rest of the step.
    const double* centres() const { return pieces_.centres(); }
    const double* radii() const { return pieces_.radii(); }
    const Pieces& pieces() const { return pieces_; }

    /// Follows an instant that has changed these inputs. It may bring the end nearer. Returns false, and leaves the
    /// polynomials as they were, if the flow has no good series there.
    bool renew(const IndexSet& inputs);
    /// The states that this gave a new polynomial.
    const IndexSet& renewed() const { return renewed_; }

    /// Of the tolerance. A few events reach a state in one step, and what each leaves out adds to the step's error.
    static constexpr double negligible = 1.0 / 32;

    void persist(Archive& archive) { archive(pieces_, end_, lag_); }

private:
    double lag_at(double t) const { return t >= run_.t ? lag_ : 0; }
    void borrow(int state);
    void activate(int state);
    void open_group(const Hold& hold);
    void open_contacts(int constraint);
    void open_contacts_reading(int input);
    bool is_driven_by_contacts(int state) const { return contacts_ != nullptr && forces_->driver(state) != none; }
    void spread_from(int state);
    void add_order(int k);
    double reach() const;
    bool agrees_with_flow(int sources, double theta);

    Run& run_;
    Field& field_;
    const ActiveSet& holds_;
    HeldSeries& held_;
    ContactSeries* contacts_;
    const ContactForces* forces_;
    LocalEquations& equations_;
    Expansions& flows_;
    int order_;
    Pieces pieces_;
    double end_ = 0;
    double lag_ = 0;

    // While it renews. Each set but the last holds the next.
    IndexSet borrowed_;
    IndexSet active_;
    IndexSet renewed_;
    IndexSet spread_;
    Vector values_;
    Vector rates_;  // one coefficient of each active flow
    Vector held_rates_;
};

}  // namespace saltus::detail
