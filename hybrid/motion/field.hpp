#pragma once

#include "hybrid/motion/contact_series.hpp"
#include "hybrid/motion/corner_table.hpp"
#include "hybrid/motion/held_series.hpp"

namespace saltus::detail {

/// The flow that is integrated: the model's own, or where surfaces are held, that of CornerTable with the multipliers
/// that keep them at rest. For sliding this is Filippov's flow (Differential Equations with Discontinuous Righthand
/// Sides, 1988), blended multilinearly where several surfaces meet (Alexander and Seidman, Houston J. Math. 24, 1998).
class Field final : public System {
public:
    using Group = HoldGroups::Group;

    Field(Run& run, ActiveSet& active);

    int size() const override { return run_.model.size(); }
    void rates(double t, const double* y, double* out) override;
    int differential_size() override { return blends_equations() ? size() : run_.model.states; }
    void residuals(double t, const double* y, double* out) override;
    void jacobian(double t, const double* y, SparseMatrix& by_state, double* by_time) override;
    StepKernel step_kernel(const Tableau& tableau, bool fixed_step) override {
        return run_.equations->step_kernel(tableau, fixed_step);
    }
    const double* begin_kernel(int evaluations) override;
    const double* begin_series(int evaluations) override;
    const double* sizes(const double* y) override;

    /// Behind a large gain, an unknown's tolerance would ask for more digits of the states than they have. Until the
    /// next call, the methods do not try to follow that.
    void measure_gains();
    void persist(Archive& archive) { archive(least_sizes_); }

    /// In view or not.
    bool has_holds() const { return !active_.empty(); }
    bool has_multipliers() { return !active_.empty() && groups().member_count() > 0; }
    /// Whether this is the model's flow and nothing more, as its Taylor series assumes.
    bool is_plain() {
        return run_.model.unknowns == 0 && run_.model.delays.empty() && !run_.is_constrained() && !has_multipliers();
    }
    /// Whether the algebraic equations differ between the corners. The unknowns are then a blend of their roots.
    bool blends_equations() { return !active_.empty() && groups().blends_equations(); }
    bool is_blended(int surface) { return !active_.empty() && groups().blended().has(surface); }
    bool any_blended() { return !active_.empty() && !groups().blended().empty(); }

    /// Fills the table, and the multipliers with the holds' bounds.
    void tabulate(double t, const double* y);
    /// Then solves for the multipliers that are free. False if there is no finite result.
    bool find_multipliers(double t, const double* y);

    std::span<Multiplier> multipliers(const Group& group) {
        return std::span(multipliers_).subspan(group.first, group.size);
    }
    const Multiplier& multiplier(int surface) const { return multipliers_[groups_.place_of(surface)]; }

    /// How much of each rate that `rates` last gave may be left over from terms that cancel.
    const Vector& rate_noise() const { return noise_; }

    /// Evaluates `function(point, out)` as the same blend of the corners as the flow.
    template <class Function>
    void blend(double t, const double* y, int size, double* out, Function function) {
        if (active_.empty() || !groups().has_weights() || !find_multipliers(t, y))
            return function(Point{t, y, run_.held.data()}, out);
        std::fill_n(out, size, 0);
        list_blend();
        for (const Share& share : shares_) {
            function(at_corner(t, y, share), values_.data());
            for (int i = 0; i < size; ++i) out[i] += share.weight * values_[i];
        }
    }

    void solve_unknowns();

    HoldGroups& groups() {
        groups_.update();
        return groups_;
    }
    /// Only for a run with local events.
    HeldSeries& held_series() { return *held_series_; }
    /// Null unless it has declared contacts or joints too.
    ContactSeries* contact_series() { return contact_series_ ? &*contact_series_ : nullptr; }
    CornerTable& table() { return table_; }
    Complementarity& solver() { return solver_; }
    PlainFlow& plain() { return plain_; }
    SurfaceCalculus& calculus() { return calculus_; }
    ImpactLaw& impact_law() { return impact_law_; }

    /// Ends the run, and names the surfaces of the group, or else of all.
    [[noreturn]] void fail_to_hold(const Group* group = nullptr);

private:
    /// A corner, as the product of the weights that it raises, and its part in a blend.
    struct Share {
        Monomial raised;
        double weight;
    };

    void list_blend();
    bool is_driven(int i) const { return noise_[i] != 0; }
    const double* lowest_corner(double t, const double* y) {
        return table_.corner(t, y, [](int) { return false; });
    }
    Point at_corner(double t, const double* y, const Share& share);

    Run& run_;
    ActiveSet& active_;
    HoldGroups groups_;
    PlainFlow plain_;
    SurfaceCalculus calculus_;
    ImpactLaw impact_law_;
    CornerTable table_;
    std::optional<HeldSeries> held_series_;
    std::optional<ContactSeries> contact_series_;
    Complementarity solver_;
    JacobianByDifferences differences_;
    std::vector<Multiplier> multipliers_;
    std::vector<Share> shares_;
    SparseMatrix exact_;
    IndexSet driven_;
    Vector noise_;
    Vector least_sizes_;  // of the unknowns
    Vector sizes_;
    Vector corner_y_;
    Vector blended_y_;
    Vector values_;
};

}  // namespace saltus::detail
