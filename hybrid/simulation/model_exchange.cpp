#include "hybrid/simulation/model_exchange.hpp"

#include "hybrid/simulation/simulator.hpp"

namespace saltus::detail {

void ModelExchange::set_time(double t) { simulator_.teleport(t, nullptr); }
void ModelExchange::set_states(const double* states) { simulator_.teleport(simulator_.time(), states); }
void ModelExchange::set_state(int state, double value) {
    run_.y[state] = value;
    simulator_.teleport(simulator_.time(), nullptr);
}
void ModelExchange::handle_event() { simulator_.handle_instant(); }
double ModelExchange::next_event_time() const { return simulator_.next_stop(); }

void ModelExchange::derivatives(double* out) {
    const double t = simulator_.time();
    simulator_.preview([&] {
        const double* y = recorder_.state_at(t);
        const WholeView whole(run_);
        field_.rates(t, y, out);
    });
}

void ModelExchange::indicators(std::span<double> out) {
    constexpr double least = 1e-100;  // keeps a value that is just at its threshold positive, and changes no other
    const double t = simulator_.time();
    const double* y = recorder_.state_at(t);
    const WholeView whole(run_);
    const Vector& values = functions_.sample(t, y);
    std::fill(out.begin(), out.end(), 1);
    for (int j = 0; j < run_.surface_count(); ++j) {
        if (!instant_.is_in_use(j)) continue;
        const int side = run_.surfaces[j].kind == Surface::Kind::stair ? 0 : run_.side(j);
        out[j] = (side != 0 ? side * values[j] : -std::abs(values[j])) - functions_.threshold(j).level + least;
    }
}

// The event functions leave out the surfaces that only inputs move. Here those have indicators too, so this function
// and the next see to them.
bool ModelExchange::detect_event() {
    functions_.find_passed(run_.t, run_.y.data());
    const Vector& values = functions_.sample(run_.t, run_.y.data());
    for (int j = 0; j < run_.surface_count(); ++j) {
        const Surface& surface = run_.surfaces[j];
        if (!surface.moves && surface.kind == Surface::Kind::crossing && instant_.is_in_use(j) &&
            run_.side(j) * values[j] < 0)
            functions_.crossings().push_back({j, -run_.side(j)});
    }
    return !functions_.crossings().empty();
}

void ModelExchange::resume() {
    // A value on side 0 may stray this many times as far as it is now, so that its indicator starts positive.
    constexpr double room = 2;
    const Vector& values = functions_.sample(run_.t, run_.y.data());
    for (int j = 0; j < run_.surface_count(); ++j) {
        const Surface& surface = run_.surfaces[j];
        if (!surface.moves && surface.kind != Surface::Kind::stair)
            functions_.threshold(j) = {run_.side(j) == 0 ? -room * std::abs(values[j]) : 0, 0};
    }
}

}  // namespace saltus::detail
