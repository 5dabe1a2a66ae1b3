// The chain of `make-large chain` by hand, to show what an event need cost. Every mass has its own Taylor polynomial,
// good until the end of a common step. An impact expands anew only the masses within a fixed reach of it, and a test of
// the sign at the step's end finds it.
//
// usage: saltus_chain_by_hand MASSES   Prints seconds, impacts, and the last mass's x and v.

#include <iomanip>
#include <iostream>
#include <queue>

#include "hybrid/numerics/polynomial.hpp"
#include "hybrid/simulation/time_slicer.hpp"

namespace benchmark {

namespace {

using saltus::detail::polynomial_slope;
using saltus::detail::polynomial_value;

// With these three, the result has 12 digits.
constexpr std::integral_constant<int, 12> degree;
constexpr int reach = 4;
constexpr double step = 0.25;

constexpr int steps = 80;
constexpr double coupling = 0.01;

class Chain {
public:
    explicit Chain(int size) : size_(size), masses_(size) {
        for (int i = 0; i < size; ++i) masses_[i].x[0] = 1 + 0.5 * i / size;
    }

    /// Returns the number of impacts.
    long run() {
        long impacts = 0;
        for (int k = 0; k < steps; ++k) {
            end_ = (k + 1) * step;
            expand(0, size_ - 1, k * step, -1);
            while (!queue_.empty()) {
                const Impact next = queue_.top();
                queue_.pop();
                if (next.version != masses_[next.mass].version) continue;
                ++impacts;
                expand(std::max(next.mass - reach, 0), std::min(next.mass + reach, size_ - 1), next.t, next.mass);
            }
        }
        return impacts;
    }

    std::array<double, 2> last_mass() const {
        const Mass& mass = masses_.back();
        return {polynomial_value(mass.x.data(), degree, end_ - mass.from),
                polynomial_slope(mass.x.data(), degree, end_ - mass.from)};
    }

private:
    using Series = std::array<double, degree + 1>;
    struct Mass {
        double from = 0;
        Series x{};
        int version = 0;
    };
    struct Impact {
        double t;
        int mass;
        int version;
        bool operator<(const Impact& other) const { return t > other.t; }
    };

    void expand(int first, int last, double t, int struck) {
        for (int i = std::max(first - 1, 0); i <= std::min(last + 1, size_ - 1); ++i) {
            Mass& mass = masses_[i];
            const double shift = t - std::exchange(mass.from, t);
            const int needed = i >= first && i <= last ? 2 : degree();  // the two outside lend their whole series
            for (int low = 0; low < needed; ++low)
                for (int k = degree - 1; k >= low; --k) mass.x[k] += shift * mass.x[k + 1];
        }
        if (struck >= 0) {
            masses_[struck].x[0] = 0;
            masses_[struck].x[1] *= -0.8;
        }
        Series force{std::cos(2 * t), -2 * std::sin(2 * t)};
        for (int k = 0; k + 2 <= degree; ++k) {
            const double scale = 1.0 / ((k + 1) * (k + 2));
            force[k + 2] = -4 * force[k] * scale;
            for (int i = first; i <= last; ++i) {
                Series& x = masses_[i].x;
                const double pull =
                    masses_[std::max(i - 1, 0)].x[k] - 2 * x[k] + masses_[std::min(i + 1, size_ - 1)].x[k];
                x[k + 2] = (force[k] - 0.1 * (k + 1) * x[k + 1] - x[k] + coupling * pull) * scale;
            }
        }
        for (int i = first; i <= last; ++i) find_impact(i, t);
    }

    void find_impact(int i, double t) {
        const double* x = masses_[i].x.data();
        const int version = ++masses_[i].version;
        double s = end_ - t;
        if (polynomial_value(x, degree, s) >= 0) return;
        for (double change = 1; std::abs(change) > 1e-14; s -= change)
            change = polynomial_value(x, degree, s) / polynomial_slope(x, degree, s);
        queue_.push({t + std::max(s, 0.0), i, version});
    }

    int size_;
    std::vector<Mass> masses_;
    std::priority_queue<Impact> queue_;
    double end_ = 0;
};

}  // namespace

}  // namespace benchmark

int main(int argc, char** argv) {
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    const saltus::detail::Stopwatch stopwatch;
    benchmark::Chain chain(std::stoi(arguments.at(0)));
    const long impacts = chain.run();
    const auto [x, v] = chain.last_mass();
    std::cout << std::setprecision(13) << stopwatch.seconds() << ' ' << impacts << ' ' << x << ' ' << v << '\n';
}
