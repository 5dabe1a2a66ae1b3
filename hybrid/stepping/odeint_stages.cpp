#include "hybrid/stepping/odeint_stages.hpp"

#include <boost/numeric/odeint/stepper/euler.hpp>
#include <boost/range/iterator_range_core.hpp>

#include "hybrid/stepping/odeint_tableau.hpp"

namespace saltus::detail {

namespace {

template <class Odeint>
class StageRecorder final : public OdeintStages {
public:
    // Odeint sizes its buffers once. Doing that here keeps allocation out of the first step.
    StageRecorder(Odeint stepper, int size) : stepper_(std::move(stepper)), size_(size) {
        stepper_.adjust_size(Vector(size));
    }

    void step(System& system, const Attempt& step, double* later_stages, double* end_state) override {
        // Odeint keeps its stages private, but the system sees each of them, in order.
        const auto recording_system = [&](const Vector& y, Vector& rate, double t) {
            system.rates(t, y.data(), rate.data());
            later_stages = std::copy(rate.begin(), rate.end(), later_stages);
        };
        auto out = boost::make_iterator_range(end_state, end_state + size_);
        stepper_.do_step(recording_system, boost::make_iterator_range(step.y, step.y + size_),
                         boost::make_iterator_range(step.rate, step.rate + size_), step.t, out, step.h());
    }

private:
    Odeint stepper_;
    int size_;
};

template <std::size_t Stages>
std::unique_ptr<OdeintStages> with_stages(const Tableau& tableau, int size) {
    if constexpr (Stages == 1) {
        using Euler = boost::numeric::odeint::euler<Vector>;
        return std::make_unique<StageRecorder<Euler>>(Euler(), size);
    } else {
        if (tableau.stages() < static_cast<int>(Stages)) return with_stages<Stages - 1>(tableau, size);
        return std::make_unique<StageRecorder<OdeintStepper<Stages, Vector, double>>>(
            make_odeint_stepper<Stages, Vector, double>(tableau), size);
    }
}

}  // namespace

std::unique_ptr<OdeintStages> make_odeint_stages(const Tableau& tableau, int size) {
    return with_stages<Tableau::max_stages>(tableau, size);
}

}  // namespace saltus::detail
