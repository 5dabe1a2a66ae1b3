#include "engine/model/code.hpp"
#include "hybrid/automaton/local_varied_equations.hpp"

namespace saltus::detail {

namespace {

class PartEquations final : public LocalEquations {
public:
    PartEquations(const Code& code, int order)
        : LocalEquations(code.roots.states, order),
          code_(code),
          parts_(*code.parts()),
          order_(order),
          scratch_(parts_.table.scratch_size()) {
        flows(0);
        if (parts_.formulas) formulas_.emplace(*parts_.formulas, *this, order_);
    }

    double flow(int state, const Point& at) override { return run(parts_.flows[state], at)[0]; }
    double logic(int entry, const double* held) override { return run(parts_.logic[entry], {0, nullptr, held})[0]; }
    double slope(int surface, const Point& at, double dt, const double* dy) override {
        return run(parts_.surfaces[surface].slope, at, {dt, dy})[0];
    }
    double rate_slope(int surface, const Point& at, double dt, const double* dy) override {
        return run(parts_.surfaces[surface].rate_slope, at, {dt, dy})[0];
    }
    double rate_spread(int surface, const Point& at, const Radii& box) override {
        return run(parts_.surfaces[surface].rate_spread, at, box)[0];
    }
    std::array<double, 2> spread(int surface, const Point& at, const Radii& box) override {
        return run(parts_.surfaces[surface].spread, at, box);
    }
    std::array<double, 2> bound(int surface, const Point& at, const Radii& box) override {
        return run(parts_.surfaces[surface].bound, at, box);
    }
    std::array<double, 2> bound_derivative(int surface, int order, const Point& at, const Radii& box) override {
        const HoldTerms& terms = code_.hold_terms(order);
        return run(terms.bounds[surface], at, box, terms.table);
    }
    bool is_affine(int surface) const override { return parts_.surfaces[surface].is_affine; }
    std::span<const int> reads_of(int transition) const override { return parts_.transition_reads[transition]; }

    Expansions& flows(int layer) override {
        while (count(layers_) <= layer) layers_.emplace_back(*parts_.series, *this, order_);
        return layers_[layer];
    }

    SparseExpansion gradient(int surface, int degree) override {
        const HoldTerms& terms = code_.hold_terms(degree);
        std::optional<TableExpansions>& expansions = of_holds_[degree - 1];
        if (!terms.series) return {};
        if (!expansions) {
            expansions.emplace(*terms.series, *this, order_);
            scratch_.resize(std::max(count(scratch_), terms.table.scratch_size()));
        }
        return {&*expansions, terms.gradients[surface].first, terms.gradients[surface].states};
    }

    SparseExpansion impulse(int transition, int surface) override {
        const HoldTerms& terms = code_.hold_terms(2);
        const auto found = terms.impulses.find({transition, surface});
        if (found == terms.impulses.end()) return {};
        return {gradient(surface, 2).expansions, found->second.first, found->second.states};
    }

    SparseExpansion formulas(int list) override {
        return {formulas_ ? &*formulas_ : nullptr, parts_.first_formulas[list], code_.roots.expanded[list]};
    }

    LocalVariedEquations* varied(int slots) override {
        if (const std::optional<VariedParts>& parts = code_.varied_parts(slots); parts && varied_ == nullptr)
            varied_ = make_local_varied_equations(*parts, order_);
        return varied_.get();
    }

private:
    void forget_series() override {
        for (TableExpansions& layer : layers_) layer.begin();
        for (std::optional<TableExpansions>& terms : of_holds_)
            if (terms) terms->begin();
        if (formulas_) formulas_->begin();
    }

    std::array<double, 2> run(Parts::Part part, const Point& at, const Radii& extra = {}) {
        return run(part, at, extra, parts_.table);
    }
    std::array<double, 2> run(Parts::Part part, const Point& at, const Radii& extra, const PartTable& table) {
        std::array<double, 2> results{};
        scratch_[passed::time] = at.t;
        scratch_[passed::time_auxiliary] = extra.t;
        table.run(part, at.y, at.held, extra.y, results.data(), scratch_.data());
        return results;
    }

    const Code& code_;
    const Parts& parts_;
    int order_;
    Vector scratch_;
    std::deque<TableExpansions> layers_;
    std::optional<TableExpansions> formulas_;
    std::array<std::optional<TableExpansions>, 2> of_holds_;  // by degree
    std::unique_ptr<LocalVariedEquations> varied_;
};

}  // namespace

std::unique_ptr<LocalEquations> make_local_equations(const Code& code, int order) {
    return std::make_unique<PartEquations>(code, order);
}

}  // namespace saltus::detail
