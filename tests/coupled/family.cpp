#include "tests/coupled/family.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>

#include "hybrid/support/message.hpp"

namespace saltus::detail::coupled {

namespace {

/// All the families together then take under twenty seconds.
constexpr int usual_trials = 100;

int first_seed() {
    const char* wanted = std::getenv("SALTUS_FIRST_SEED");
    return wanted != nullptr ? std::stoi(wanted) : 0;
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
    for (int k = 0; k < trials(usual_trials); ++k) {
        const int seed = first_seed() + k;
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
