#include "tests/coupled/family.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>
#include <numeric>

#include "hybrid/support/message.hpp"

namespace saltus::detail::coupled {

namespace {

/// All the families together then take under twenty seconds.
constexpr int usual_trials = 100;

/// Seeds beyond the usual ones, each of which has shown a fault of its own.
const std::map<std::string, std::vector<int>> hard_seeds{
    {"nodal_diodes", {169, 500, 650, 900}},
    {"stiff_switches", {180, 279, 321, 763, 870, 966}},
    {"tanks", {948, 981}},
    {"respelt_stick_slip", {1015, 1366}},
    {"plastic_column", {1106}},
    {"relays", {919}},
    {"respelt_relays", {825, 915, 1091, 1215, 1289}},
    {"respelt_friction", {161, 183, 297}},
    {"respelt_network", {191, 473}},
    {"respelt_plastic_column", {126, 417}},
    {"respelt_rest", {169, 250, 312, 316, 489, 504, 540, 585, 1169}},
    {"respelt_twisting", {106, 1117, 1472}},
};

std::vector<int> seeds_of(const std::string& family) {
    const char* first = std::getenv("SALTUS_FIRST_SEED");
    std::vector<int> seeds(trials(usual_trials));
    std::iota(seeds.begin(), seeds.end(), first != nullptr ? std::stoi(first) : 0);
    if (const auto hard = hard_seeds.find(family); hard != hard_seeds.end() && std::getenv("SALTUS_TRIALS") == nullptr)
        seeds.insert(seeds.end(), hard->second.begin(), hard->second.end());
    return seeds;
}

void keep(const std::string& name, const std::string& text) {
    const char* folder = std::getenv("SALTUS_KEEP");
    if (folder == nullptr) return;
    std::filesystem::create_directories(folder);
    std::ofstream file(std::filesystem::path(folder) / name);
    CHECK_MESSAGE((file << text << std::flush).good(), "cannot write ", name);
}

}  // namespace

void check_family(const std::string& family, const std::function<Verdict(Dice&)>& trial) {
    std::map<Grade, int> counts;
    Vector allowances;
    double closest_call = 0;
    for (const int seed : seeds_of(family)) {
        Dice dice(seed);
        const Verdict verdict = trial(dice);
        ++counts[verdict.grade];
        allowances.push_back(verdict.allowance);
        if (verdict.grade == Grade::right) {
            closest_call = std::max(closest_call, verdict.error / verdict.allowance);
            continue;
        }
        const std::string text = concat("# ", family, ", seed ", seed, '\n', verdict.report);
        FAIL_CHECK(text);
        keep(concat(family, '_', seed, ".toml"), text);
    }
    CHECK(counts[Grade::right] == count(allowances));
    if (std::getenv("SALTUS_TRIALS") == nullptr || allowances.empty()) return;
    std::ranges::sort(allowances);
    std::cout << concat(family, ": ", counts[Grade::right], " right, ", counts[Grade::wrong], " wrong, ",
                        counts[Grade::loud], " loud; allowance median ", rounded(allowances[allowances.size() / 2], 2),
                        ", largest ", rounded(allowances.back(), 2), "; the right ones used up to ",
                        rounded(closest_call, 2), " of it")
              << std::endl;
}

}  // namespace saltus::detail::coupled
