#pragma once

#include "hybrid/automaton/varied_equations.hpp"
#include "hybrid/locating/event_functions.hpp"
#include "hybrid/motion/projection.hpp"
#include "hybrid/variation/tangents.hpp"

namespace saltus::detail {

/// The derivatives of the run's functions at one point, in the direction of a column, with all that is in force frozen.
///
/// They come from the expression graph. Unknowns follow by δz = -(∂g/∂z)⁻¹ δg. Where multipliers, forces or diodes are
/// solved for at each point, a function has no formula, but is smooth. It then takes one central difference there.
class Linearization {
public:
    Linearization(Run& run, Field& field, EventFunctions& functions, Tangents& tangents);

    VariedEquations& equations() { return *varied_; }
    /// Whether the flow takes differences.
    bool is_solved() { return run_.is_constrained() || field_.has_multipliers(); }

    /// The arrays must last, and stay as they are.
    void move_to(Point at) {
        at_ = at;
        is_factored_ = has_centre_rate_ = false;
    }

    // All these fill in the entries of the unknowns.

    /// Only the entries of the states are of use.
    void flow(double* column, double* out);
    /// How far each of those may be off, where solving has left the flow rough. Else null.
    const double* roughness() const { return is_rough_ ? bend_.data() : nullptr; }
    /// Whether that is for being next to a singular point, such as where a slip in a plane stops or starts. What is
    /// across the slip dies out there, and so do the errors in it.
    bool is_singular() const { return is_rough_ && is_singular_; }
    /// As Recorder::read has them.
    void variables(double* column, double* out);
    /// The entries of EventFunctions. Without `are_solved`, only those that read no solved value are of use.
    void event_functions(double* column, bool are_solved, double* out);
    void reset(int transition, double* column);

    /// How far a surface moves as each input moves by its scale.
    [[gnu::noinline]] double scale_of(int surface);
    /// Whether a surface's derivative along a column is more than the noise of a zero.
    bool is_moved(int surface, double slope, const double* column) {
        constexpr double noise = 1e-6;
        return slope != 0 && !(std::abs(slope) <= noise * tangents_.norm(column) * scale_of(surface));
    }

    /// Puts a column on the held surfaces, the closed contacts, the joints and the constraints of diodes.
    [[gnu::noinline]] void project(double* column);

    /// The derivative of `probe(out)`, which has so many entries, and reads the run's own time and state. It may change
    /// them. Returns how far the point was moved, in columns.
    template <class Probe>
    double difference(const double* column, int size, double* out, Probe probe) {
        const double reach = begin_difference(column);
        if (reach == infinity) {
            std::fill_n(out, size, 0);
            return reach;
        }
        behind_.resize(std::max(count(behind_), size));
        try {
            displace(column, -reach);
            probe(behind_.data());
            displace(column, reach);
            probe(out);
        } catch (const RunFailure&) {
            std::fill_n(out, size, not_a_number);
        }
        end_difference();
        for (int i = 0; i < size; ++i) out[i] = (out[i] - behind_[i]) / (2 * reach);
        return reach;
    }

    /// The same for a probe with an entry for each of y, which gives `centre` at the point. The difference narrows
    /// until it sees that as smooth, or until narrowing no longer helps. A slope under `least`, in scales, counts as
    /// that. Returns the second difference over the first, which is about h / ℓ if it is smooth within ℓ.
    double narrow_difference(const double* column, const Vector& centre, double least, double* out,
                             const std::function<void(double*)>& probe);

    /// Whether a move along the column that is lost in the run's error, one way or the other, changes a transition's
    /// `if`, or passes a corner of its reset.
    bool tips_test(int transition, const double* column);
    [[gnu::noinline]] bool tips_reset(int transition, const double* column);

    /// The next difference starts wide again. Each starts from the last otherwise.
    void widen() { narrowing_ = 1; }

    /// Calls `probe` with the run at the point.
    template <class Probe>
    void visit(Probe probe) {
        keep_run();
        displace(nullptr, 0);
        probe();
        end_difference();
    }

private:
    void complete(double* column) {
        if (run_.model.unknowns > 0) find_unknowns(column);
    }
    [[gnu::noinline]] void find_unknowns(double* column);
    [[gnu::noinline]] void solved_flow(double* column, double* out);
    void read_reset(int transition, double* values);
    double rounding_share() const;
    void keep_run();
    double begin_difference(const double* column);
    void displace(const double* column, double distance);
    void end_difference();
    void read_variables(const double* y, const double* held, double* out) const;

    Run& run_;
    Field& field_;
    EventFunctions& functions_;
    Tangents& tangents_;
    VariedEquations* varied_;
    Projection projection_;
    Point at_{};

    SparseMatrix jacobian_;
    SparseMatrix block_;
    LinearSolver solver_;
    bool is_factored_ = false;
    bool is_regular_ = false;

    InitialValues kept_;  // the run's own, during a difference
    InitialValues centre_;
    double kept_time_ = 0;
    std::uint64_t kept_evaluations_ = 0;
    double narrowing_ = 1;  // of the differences, for a flow that bends within a small part of its states' scales
    bool has_centre_rate_ = false;
    bool is_rough_ = false;
    bool is_singular_ = false;
    Vector centre_rate_;
    Vector drift_;
    Vector bend_;
    Vector sums_;
    Vector behind_;
    Vector values_;
    Vector before_;
    Vector spread_;
    Vector definitions_;
};

}  // namespace saltus::detail
