#include "hybrid/stepping/stability.hpp"

#include "hybrid/stepping/runge_kutta.hpp"

namespace saltus::detail {

/// y' = z y for a complex y, as two real states.
class StabilityProbe::TestEquation final : public System {
public:
    std::complex<double> z;

    int size() const override { return 2; }

    void rates(double /*t*/, const double* y, double* out) override {
        out[0] = z.real() * y[0] - z.imag() * y[1];
        out[1] = z.imag() * y[0] + z.real() * y[1];
    }

    void jacobian(double /*t*/, const double* /*y*/, SparseMatrix& by_state, double* by_time) override {
        by_state.clear();
        by_state.add(0, 0, z.real());
        by_state.add(0, 1, -z.imag());
        by_state.add(1, 0, z.imag());
        by_state.add(1, 1, z.real());
        by_time[0] = by_time[1] = 0;
    }
};

StabilityProbe::StabilityProbe(const Method* method, const Tableau* tableau, int order)
    : equation_(std::make_unique<TestEquation>()),
      steps_(tableau != nullptr || method->tableau != nullptr ? 2 : 200),
      series_order_(tableau == nullptr && method->name == "taylor" ? order : 0) {
    const StepperSetup setup{*equation_, {1e-300, 1e-6}, true, order};
    stepper_ = tableau != nullptr ? std::make_unique<RungeKutta>(*tableau, setup) : method->make_stepper(setup);
}

StabilityProbe::~StabilityProbe() = default;

// A multistep method has several roots. The first half of the steps lets the largest take over.
double StabilityProbe::growth(std::complex<double> z) {
    if (series_order_ > 0) {
        std::complex<double> sum = 1;
        for (int k = series_order_; k >= 1; --k) sum = 1.0 + sum * z / (1.0 * k);
        return std::abs(sum);
    }
    equation_->z = z;
    stepper_->restart();
    std::array<double, 2> y{1, 0};
    std::array<double, 2> rate{};
    std::array<double, 202> sizes{1};
    int taken = 0;
    while (taken < steps_ && sizes[taken] > 1e-150 && sizes[taken] < 1e150) {
        equation_->rates(taken, y.data(), rate.data());
        if (std::isnan(stepper_->attempt({1.0 * taken, taken + 1.0, y.data(), rate.data()})))
            return taken > 0 && sizes[taken] < 1 ? 0 : infinity;
        stepper_->accept();
        std::copy_n(stepper_->end_state(), 2, y.begin());
        sizes[++taken] = std::hypot(y[0], y[1]);
    }
    const int settled = taken / 2;
    // A pair of complex roots makes the size swing, so each end is the largest of several steps.
    const auto peak = [&](int last) {
        return *std::max_element(&sizes[last - std::min(settled, 12)], &sizes[last] + 1);
    };
    return std::pow(peak(taken) / peak(settled), 1.0 / (taken - settled));
}

double StabilityProbe::real_limit() {
    double stable = -1e-3;
    while (is_stable(1.05 * stable)) {
        stable *= 1.05;
        if (stable < -1e5) return -infinity;
    }
    double unstable = 1.05 * stable;
    for (int halving = 0; halving < 30; ++halving) {
        const double middle = 0.5 * (stable + unstable);
        (is_stable(middle) ? stable : unstable) = middle;
    }
    return stable;
}

}  // namespace saltus::detail
