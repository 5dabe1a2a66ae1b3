#pragma once

// The scenarios of tools/workloads, written by hand. Each has one guard at a time, which fires as it rises through
// zero.

#include <array>
#include <cmath>
#include <vector>

namespace benchmark {

struct Outcome {
    long events = 0;
    std::vector<double> state;
};

struct Workload {
    static constexpr bool stiff = false;
    static constexpr bool restarts = true;
    static constexpr double period = 0;
    static void tick(double* /*y*/) {}
    static void jacobian(double* /*by_columns*/) {}
};

struct Neuron : Workload {
    static constexpr std::array initial{-70.0, -14.0};
    static constexpr double stop = 20010;
    static void flow(double /*t*/, const double* y, double* rate) {
        rate[0] = 0.04 * y[0] * y[0] + 5 * y[0] + 154 - y[1];
        rate[1] = 0.02 * (0.2 * y[0] - y[1]);
    }
    static double guard(const double* y) { return y[0] - 30; }
    static void fire(double* y) {
        y[0] = -65;
        y[1] += 6;
    }
};

struct ImpactOscillator : Workload {
    static constexpr std::array initial{1.0, 0.0};
    static constexpr double stop = 5000;
    static void flow(double t, const double* y, double* rate) {
        rate[0] = y[1];
        rate[1] = std::cos(2 * t) - 0.1 * y[1] - y[0];
    }
    static double guard(const double* y) { return -y[0]; }
    static void fire(double* y) { y[1] *= -0.8; }
};

struct HenonHeiles : Workload {
    static constexpr std::array initial{0.0, 0.2587703282931232, -0.2525875586263492, -0.2178423952983717};
    static constexpr double stop = 2000;
    static constexpr bool restarts = false;
    static void flow(double /*t*/, const double* y, double* rate) {
        rate[0] = y[2];
        rate[1] = y[3];
        rate[2] = -y[0] - 2 * y[0] * y[1];
        rate[3] = y[1] * y[1] - y[1] - y[0] * y[0];
    }
    static double guard(const double* y) { return y[0]; }
    static void fire(double* /*y*/) {}
};

struct BuckConverter : Workload {
    static constexpr std::array initial{0.55, 12.0, 3.8};
    static constexpr double stop = 1.0001;
    static constexpr double period = 4e-4;
    bool on = false;
    void flow(double /*t*/, const double* y, double* rate) const {
        rate[0] = ((on ? 20 : 0) - y[1]) / 0.02;
        rate[1] = (y[0] - y[1] / 22) / 47e-6;
        rate[2] = 4.4 / period;
    }
    double guard(const double* y) const { return (on ? 1 : -1) * (8.4 * (y[1] - 11.3) - y[2]); }
    void fire(double* /*y*/) { on = !on; }
    static void tick(double* y) { y[2] = 3.8; }
};

struct StiffRelay : Workload {
    static constexpr std::array initial{4.2, 0.3};
    static constexpr double stop = 200;
    static constexpr bool stiff = true;
    static constexpr double fast = 2.7e6;
    static constexpr double slow = 3.5651205;
    bool rising = true;
    void flow(double /*t*/, const double* y, double* rate) const {
        rate[0] = fast * (y[1] + (rising ? 0.4 : -0.3) - y[0]);
        rate[1] = slow * ((rising ? 5.5 : 2.73) - y[1]);
    }
    static void jacobian(double* by_columns) {
        std::copy_n(std::array{-fast, 0.0, fast, -slow}.begin(), 4, by_columns);
    }
    double guard(const double* y) const { return rising ? y[0] - 5.8 : 2.5 - y[0]; }
    void fire(double* /*y*/) { rising = !rising; }
};

/// A clock tick, with the transition that it enables. Returns the number of events.
template <class Model>
int take_tick(Model& model, double* y) {
    model.tick(y);
    if (model.guard(y) <= 0) return 1;
    model.fire(y);
    return 2;
}

}  // namespace benchmark
