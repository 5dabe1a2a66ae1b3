#include <cstdio>
#include <saltus/scenario.hpp>

int main(int argc, char** argv) {
    saltus::Simulation plant = saltus::Scenario::load(argc > 1 ? argv[1] : "plant.toml").start();
    double sum = 0;
    double last = 1;
    for (int k = 1; k <= 2000; ++k) {
        const double error = 1 - plant["load"];
        sum += error;
        plant.set("u", 3 * error + 1e-3 * sum + 100 * (error - last));
        last = error;
        if (plant.advance_to(k * 1e-3) > saltus::Status::stopped) return 1;
    }
    std::printf("%.12f\n", plant["load"]);
}
