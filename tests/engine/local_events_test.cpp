// Local events against the plain path, which takes dop853 steps of the whole system and shares no series with them.

#include <map>

#include "tests/engine/sparse_systems.hpp"
#include "tests/support.hpp"

namespace saltus::detail {

namespace {

double largest_difference(const Vector& one, const Vector& other) {
    double largest = one.size() == other.size() ? 0 : infinity;
    for (std::size_t i = 0; i < std::min(one.size(), other.size()); ++i)
        largest = worse(largest, std::abs(one[i] - other[i]));
    return largest;
}

/// The last bounces of a body that comes to rest depend on the tolerance, so each source counts while it is slow.
std::map<std::string, Vector> times_by_source(const Recorded& run) {
    std::map<std::string, Vector> times;
    std::map<std::string, double> last;
    for (const Logged& event : run.events) {
        const std::string source = concat(static_cast<int>(event.kind), ' ', event.name);
        if (event.t > std::exchange(last.try_emplace(source, -1).first->second, event.t) + 1e-3)
            times[source].push_back(event.t);
    }
    return times;
}

Options plain_options(const Scenario& scenario) {
    Options options = scenario.options();
    options.method = "dop853";
    options.rtol = 1e-12;
    return options;
}

}  // namespace

TEST_CASE("property: local events give the events and the values of the plain path") {
    // Over four seconds, impacts magnify an error of 1e-10 by up to some hundreds.
    constexpr double within = 3e-7;
    std::array<Stats, 2> totals;  // without holds, and with
    for (int seed = 0; seed < trials(40); ++seed) {
        Dice dice(seed);
        const std::string text = random_sparse_system(dice, seed % 2 == 1);
        INFO("seed ", seed);
        const Scenario scenario = Scenario::parse(text);
        Recorded local(scenario);
        Recorded plain(scenario.model(), plain_options(scenario));
        REQUIRE(Access::simulator(local.simulation).has_local_events());
        REQUIRE(!Access::simulator(plain.simulation).has_local_events());
        CHECK(local.simulation.run() == Status::finished);
        CHECK(plain.simulation.run() == Status::finished);
        CHECK(largest_difference(values_of(local.simulation), values_of(plain.simulation)) < within);
        auto found = times_by_source(local);
        const auto expected = times_by_source(plain);
        CHECK(found.size() == expected.size());
        for (const auto& source : expected)
            CHECK_MESSAGE(largest_difference(found[source.first], source.second) < within, source.first);
        totals[seed % 2].steps += local.simulation.stats().steps;
        totals[seed % 2].events += local.simulation.stats().events;
    }
    // An event that falls back on the whole system ends the step, and so would test nothing here.
    for (const Stats& total : totals) CHECK(3 * total.steps < total.events);
}

TEST_CASE("property: local events are the same in pieces, without output, and from a saved state") {
    for (int seed = 0; seed < trials(10); ++seed) {
        Dice dice(1000 + seed);
        INFO("seed ", seed);
        const Scenario scenario = Scenario::parse(random_sparse_system(dice, seed % 2 == 1));
        Recorded whole(scenario);
        whole.simulation.run();
        Simulation pieces = scenario.start();
        for (std::size_t k = 0; k < whole.events.size(); k += 1 + dice.below(40)) {
            pieces.advance_to(std::max(pieces.time(), whole.events[k].t - dice.below(2) * 1e-3));
            Simulation restored = scenario.start();
            restored.restore(pieces.save());
            CHECK(values_of(restored) == values_of(pieces));
            pieces = std::move(restored);
        }
        pieces.run();
        CHECK(pieces.stats().events == whole.events.size());
        CHECK(values_of(pieces) == values_of(whole.simulation));
    }
}

TEST_CASE("a host reads and steers a run with local events") {
    Dice dice(7);
    const Scenario scenario = Scenario::parse(random_sparse_system(dice, false));
    Simulation local = scenario.start();
    Simulation plain(scenario.model(), plain_options(scenario));
    for (int k = 1; k <= 39; ++k) {
        for (Simulation* simulation : {&local, &plain}) {
            simulation->advance_to(k * 0.1013);
            if (k % 3 == 0) simulation->set("u", k);
        }
        CHECK_NEAR(local["x3"], plain["x3"], 1e-7);
        CHECK(largest_difference(values_of(local), values_of(plain)) < 1e-7);
    }
}

TEST_CASE("local events allocate nothing") {
    Dice dice(2);
    Simulation simulation = Scenario::parse(random_sparse_system(dice, false)).start();
    simulation.advance_to(3);
    const long before = allocation_count();
    simulation.run();
    CHECK(allocation_count() == before);
}

}  // namespace saltus::detail
