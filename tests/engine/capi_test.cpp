#include "saltus/saltus.h"
#include "tests/support.hpp"

namespace saltus::detail {

TEST_CASE("the C interface gives codes and messages, and throws nothing") {
    std::array<char, 24> message{};
    saltus_scenario* scenario = nullptr;
    CHECK(saltus_load_text("[stats]", nullptr, &scenario, message.data(), message.size()) == SALTUS_WRONG_INPUT);
    CHECK(std::string(message.data()) == "<text>:1:2: error: unkn");
    CHECK(saltus_load(nullptr, nullptr, &scenario, nullptr, 0) == SALTUS_WRONG_INPUT);
    CHECK(saltus_advance_to(nullptr, 1, 0) == SALTUS_WRONG_INPUT);

    const std::array<const char*, 4> options{"a=2", "run.stop=7", "no-jit", nullptr};
    REQUIRE(saltus_load(SALTUS_ROOT "/scenarios/two_tanks.toml", options.data(), &scenario, nullptr, 0) == SALTUS_OK);
    CHECK(std::string(saltus_variable_name(scenario, saltus_variable_count(scenario) - 1)) == "b");
    saltus_simulation* tanks = nullptr;
    REQUIRE(saltus_start(scenario, &tanks) == SALTUS_OK);
    saltus_free_scenario(scenario);

    std::string log;
    saltus_on_event(
        tanks,
        [](void* user, double t, const char* kind, const char* name, const char* from, const char* to) {
            *static_cast<std::string*>(user) = concat(rounded(t), ',', kind, ',', name, ',', from, ',', to);
        },
        &log);
    CHECK(saltus_advance_to(tanks, 7, 1) == SALTUS_OK);
    CHECK(log == "1,transition,b is empty,filling_a,filling_b");
    const void* saved = nullptr;
    std::size_t size = 0;
    CHECK(saltus_save(tanks, &saved, &size) == SALTUS_OK);
    CHECK(saltus_advance_to(tanks, 7, 0) == SALTUS_CANNOT_GO_ON);
    CHECK(saltus_status(tanks) == SALTUS_ZENO);
    CHECK_SAYS(saltus_message(tanks), "accumulate");
    CHECK_NEAR(saltus_time(tanks), 6, 1e-9);

    CHECK(saltus_restore(tanks, saved, size) == SALTUS_OK);
    const char* mode = nullptr;
    CHECK(saltus_mode(tanks, nullptr, &mode) == SALTUS_OK);
    CHECK(std::string(mode) == "filling_b");
    CHECK(saltus_set(tanks, 9, 0) == SALTUS_WRONG_INPUT);
    saltus_free_simulation(tanks);
}

}  // namespace saltus::detail
