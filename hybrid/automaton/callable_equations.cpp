#include "hybrid/automaton/draft.hpp"
#include "hybrid/numerics/differences.hpp"

namespace saltus::detail {

namespace {

class CallableEquations final : public Equations {
public:
    CallableEquations(const Draft& draft, const Structure& model, Workplace& workplace)
        : draft_(draft),
          model_(model),
          workplace_(workplace),
          probe_(model.size()),
          moved_(probe_),
          rate_(probe_),
          base_(model.surfaces.size()),
          slopes_(base_) {
        for (const Draft::Jump& jump : draft.transitions)
            for (const Guard& guard : jump.guards) guards_.push_back(&guard);
    }

    void flow(Point at, double* out) override {
        const std::span<double> rate(out, probe_.size());
        std::fill(rate.begin(), rate.end(), 0);
        if (draft_.flow) draft_.flow(at.t, state(at.y), rate);
        for (int a = 0; a < count(draft_.automata); ++a) {
            const auto& modes = draft_.automata[a].modes;
            if (!modes.empty() && modes[mode(a, at.held)].flow) modes[mode(a, at.held)].flow(at.t, state(at.y), rate);
        }
    }

    void logic(const double* held, double* out) override {
        for (int i = 0; i < count(model_.transitions); ++i) {
            const Transition& transition = model_.transitions[i];
            const bool watched =
                transition.leaves(mode(transition.automaton, held)) || held[transition.lasting_slot] != 0;
            bool holds = true;
            for (const int j : transition.surfaces) {
                out[j] = watched ? Role::guards : 0;
                holds &= transition.trigger != Trigger::when || held[model_.surfaces[j].slot] >= 0;
            }
            out[model_.surfaces.size() + i] = holds ? 1 : 0;
        }
    }

    bool allows(int transition, Point at) override {
        const Test& test = draft_.transitions[transition].test;
        return !test || test(at.t, state(at.y));
    }

    void reset(int transition, Point at, double* y, double* /*held*/) override {
        std::copy_n(at.y, probe_.size(), probe_.begin());
        draft_.transitions[transition].reset(at.t, probe_, {y, probe_.size()});
    }

    void surfaces(Point at, double* out) override {
        for (int j = 0; j < count(guards_); ++j) out[j] = guard(j, at.t, at.y);
    }

    void spread(Point at, Radii box, double* out) override {
        surfaces(at, out);
        std::copy_n(at.y, probe_.size(), probe_.begin());
        for (int j = 0; j < count(guards_); ++j) {
            // At the edge of a guard's domain, one of the two moves has no value.
            const auto change = [&](double one, double other) {
                return std::abs((std::isnan(one) ? other : one) - out[j]);
            };
            double radius = change(guard(j, at.t + box.t, at.y), guard(j, at.t - box.t, at.y));
            for (int i = 0; i < count(probe_); ++i) {
                probe_[i] = at.y[i] + box.y[i];
                const double ahead = guard(j, at.t, probe_.data());
                probe_[i] = at.y[i] - box.y[i];
                radius += change(ahead, std::isnan(ahead) ? guard(j, at.t, probe_.data()) : ahead);
                probe_[i] = at.y[i];
            }
            out[count(guards_) + j] = radius;
        }
    }

    void slopes(Point at, double dt, const double* dy, double* out) override {
        const double reach = difference_reach(dt, at.y, dy, count(probe_), workplace_.time_scale);
        for (int j = 0; j < count(guards_); ++j) {
            const auto along = [&](double distance) {
                std::copy_n(at.y, probe_.size(), probe_.begin());
                add_scaled(probe_, distance, dy);
                return guard(j, at.t + distance * dt, probe_.data());
            };
            out[j] = derivative_at_zero(along, reach);
        }
    }

    void rate_spread(Point at, Radii box, double* out) override {
        rates(at, base_);
        // Differences of a guard cannot resolve a rate that moves it by less than this in a step.
        constexpr double resolved = 1e5 * epsilon;
        for (int i = 0; i < count(moved_); ++i) moved_[i] = resolved * std::abs(at.y[i]);
        spread(at, {resolved * std::abs(at.t), moved_.data()}, spread_.data());
        for (int j = 0; j < count(guards_); ++j) out[j] = spread_[guards_.size() + j] / workplace_.time_scale;
        for (int pattern = 0; pattern < 3; ++pattern) {
            for (int i = 0; i < count(moved_); ++i) moved_[i] = at.y[i] + scatter(i, pattern) * box.y[i];
            rates({at.t + scatter(-1, pattern) * box.t, moved_.data(), at.held}, slopes_);
            for (int j = 0; j < count(guards_); ++j) out[j] = std::max(out[j], std::abs(slopes_[j] - base_[j]));
        }
    }

private:
    State state(const double* y) const { return {y, probe_.size()}; }
    int mode(int automaton, const double* held) const {
        return static_cast<int>(held[model_.automata[automaton].slot]);
    }
    double guard(int surface, double t, const double* y) const { return (*guards_[surface])(t, state(y)); }

    void rates(Point at, Vector& out) {
        ++workplace_.flow_evals;
        flow(at, rate_.data());
        slopes(at, 1, rate_.data(), out.data());
    }

    const Draft& draft_;
    const Structure& model_;
    Workplace& workplace_;
    std::vector<const Guard*> guards_;
    Vector probe_;
    Vector moved_;
    Vector rate_;
    Vector base_;
    Vector slopes_;
    Vector spread_ = Vector(2 * base_.size());
};

}  // namespace

std::unique_ptr<Equations> make_callable_equations(const Draft& draft, const Structure& model, Workplace& workplace) {
    return std::make_unique<CallableEquations>(draft, model, workplace);
}

}  // namespace saltus::detail
