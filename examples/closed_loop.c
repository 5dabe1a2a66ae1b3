#include <saltus/saltus.h>
#include <stdio.h>

int main(int argc, char** argv) {
    char message[1000];
    saltus_scenario* scenario = NULL;
    if (saltus_load(argc > 1 ? argv[1] : "plant.toml", NULL, &scenario, message, sizeof message) != SALTUS_OK) {
        fprintf(stderr, "%s\n", message);
        return 1;
    }
    saltus_simulation* plant = NULL;
    size_t u = 0;
    size_t load = 0;
    int failed = saltus_start(scenario, &plant) || saltus_index(plant, "u", &u) || saltus_index(plant, "load", &load);
    double angle = 0;
    double sum = 0;
    double last = 1;
    for (int k = 1; k <= 2000 && !failed; ++k) {
        const double error = 1 - angle;
        sum += error;
        failed = saltus_set(plant, u, 3 * error + 1e-3 * sum + 100 * (error - last)) ||
                 saltus_advance_to(plant, k * 1e-3, 0) || saltus_get(plant, load, &angle);
        last = error;
    }
    if (failed) fprintf(stderr, "%s\n", saltus_message(plant));
    else printf("%.12f\n", angle);
    saltus_free_simulation(plant);
    saltus_free_scenario(scenario);
    return failed;
}
