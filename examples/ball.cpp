#include <cstdio>
#include <saltus/simulation.hpp>

int main() {
    saltus::ModelBuilder ball;
    const auto h = ball.state("h", 10);
    const auto v = ball.state("v", 0);
    ball.flow([=](double, saltus::State x, std::span<double> rate) {
        rate[h] = x[v];
        rate[v] = -9.81;
    });
    ball.transition("bounce")
        .when([=](double, saltus::State x) { return -x[h]; })
        .reset([=](double, saltus::State x, std::span<double> next) { next[v] = -0.8 * x[v]; });

    saltus::Simulation simulation(ball.build(), {.stop = 5});
    simulation.on_event([](const saltus::Event& event) { std::printf("bounce at %.9f\n", event.t); });
    return simulation.run() == saltus::Status::finished ? 0 : 1;
}
